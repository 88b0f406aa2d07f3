"""The steps behind the toolbox group "Prepare"."""
