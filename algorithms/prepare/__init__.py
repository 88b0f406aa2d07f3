"""The toolbox group "Prepare"."""
