"""Reading rasters. Each kind has a folder, and opens its file through `input_raster`."""
