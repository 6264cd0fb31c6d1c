"""A panel as cross-sections, one for each step back from the outcome."""
