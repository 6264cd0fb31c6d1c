"""The values that describe what is to be estimated."""
