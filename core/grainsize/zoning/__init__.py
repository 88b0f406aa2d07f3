"""Dry bed, shallow water, deep water and vegetation: by the built-in screening, or by thresholds."""
