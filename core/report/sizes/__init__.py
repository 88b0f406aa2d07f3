"""The reports on grain sizes: calibrations, photo-sieving and facies."""
