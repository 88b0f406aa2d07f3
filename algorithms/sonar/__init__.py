"""The toolbox group "Sonar"."""
