"""The steps behind the toolbox group "Validate"."""
