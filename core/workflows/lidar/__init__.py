"""The steps behind the toolbox group "Lidar and pebble counts"."""
