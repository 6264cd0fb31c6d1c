"""Checking a table, and turning its columns into numbers."""
