"""Features that are measured on the pixels inside one block."""
