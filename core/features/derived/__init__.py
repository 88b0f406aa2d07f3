"""Features that are worked out from other features, of the block and of the blocks round it."""
