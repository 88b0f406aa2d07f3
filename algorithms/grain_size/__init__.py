"""The toolbox group "Grain size"."""
