"""The scenes and the training of the networks that `core.grainsize.zoning.texture_screening` runs."""
