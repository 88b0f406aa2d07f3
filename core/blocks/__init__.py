"""The one pass over an orthophoto's pixels, to which a measurement is handed."""
