"""Imputing the outcomes that would have been seen had nobody adopted an exposure."""
