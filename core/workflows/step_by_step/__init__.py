"""The steps behind the toolbox group "Map step by step"."""
