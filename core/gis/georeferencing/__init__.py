"""Where things lie: grids, coordinate systems and sizes on the ground. Reads no file."""
