"""The toolbox group "Lidar and pebble counts"."""
