"""The toolbox group "Networks and frames"."""
