"""Where to annotate, and how good a map is."""
