"""The steps behind the toolbox group "Networks and frames"."""
