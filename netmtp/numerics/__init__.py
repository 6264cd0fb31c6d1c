"""Regressions and algebra on plain arrays, which know nothing of a study."""
