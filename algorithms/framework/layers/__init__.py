"""Between QGIS's layers and the core: reading them, and showing results in the project."""
