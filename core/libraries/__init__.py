"""The libraries that the plugin needs: checking them, and installing them into the QGIS profile."""
