"""Pruning features by correlation and by permutation importance."""
