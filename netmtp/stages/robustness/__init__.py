"""The check of robustness: the same effect under the other reasonable assumptions."""
