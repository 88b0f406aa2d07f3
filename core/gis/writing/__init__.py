"""Writing every kind of output, safely and with its style."""
