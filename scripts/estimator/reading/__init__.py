"""The material and the training of the network that `core.features.reading` runs."""
