"""The panel for photo-sieving: rulers, corrections, and figures that follow them."""
