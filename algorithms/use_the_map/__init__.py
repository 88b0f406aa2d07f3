"""The toolbox group "Use the map"."""
