"""Redrawing a block map at the pixels of its orthophoto."""
