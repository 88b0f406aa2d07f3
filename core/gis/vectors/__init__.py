"""Reading vector layers, and laying their geometries on a grid."""
