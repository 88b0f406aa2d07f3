"""The steps behind the toolbox group "Use the map"."""
