"""Splitting units into folds for cross-fitting."""

from netmtp.folds.folds import Folds

__all__ = ["Folds"]
