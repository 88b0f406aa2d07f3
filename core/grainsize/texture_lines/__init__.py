"""Grain size from lines that are fitted to the texture of field plots."""
