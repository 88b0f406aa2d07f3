"""File-to-file steps, one for each algorithm."""
