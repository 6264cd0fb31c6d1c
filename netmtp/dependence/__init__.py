"""Which units may be dependent: for the folds, the variances and the diagnostics."""
