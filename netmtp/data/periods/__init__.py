"""Periods: reading a time column's values, putting them in order, and finding them again."""
