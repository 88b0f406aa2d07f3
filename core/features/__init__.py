"""Block features: arrays in, arrays out."""
