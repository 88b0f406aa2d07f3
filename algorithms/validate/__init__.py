"""The toolbox group "Validate"."""
