"""Columns that do not mean what they seem to: noticing each, and reading it as the user says."""
