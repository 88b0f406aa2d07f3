"""From pixels to features to a map, tile by tile."""
