"""What the built-in estimator's network reads off the pixels of a block."""
