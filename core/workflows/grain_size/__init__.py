"""The steps behind the toolbox group "Grain size"."""
