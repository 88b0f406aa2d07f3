"""Photo-sieving: the outline of each stone in a picture, and the pebble counts that they give."""
