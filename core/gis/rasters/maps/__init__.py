"""Maps of classes, ours or any other tool's."""
