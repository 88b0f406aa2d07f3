"""From pixels to outlines: the network, its candidates at each scale, and the judge that chooses among them."""
