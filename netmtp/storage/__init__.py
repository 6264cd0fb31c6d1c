"""Analyses written as TOML files, and results saved without pickles."""
