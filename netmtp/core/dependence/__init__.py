"""Which units may be dependent: for the folds, the targeting, the variances and the diagnostics."""
