"""What every algorithm is built from: its base class, parameters, and the passage of layers to and from the core."""
