"""The steps behind the toolbox group "Map"."""
