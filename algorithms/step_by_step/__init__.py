"""The toolbox group "Map step by step"."""
