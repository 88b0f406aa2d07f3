"""The steps behind the toolbox group "Sonar"."""
