"""Trains the network that outlines stones, and the judge of its outlines."""
