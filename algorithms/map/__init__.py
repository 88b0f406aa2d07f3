"""The toolbox group "Map"."""
