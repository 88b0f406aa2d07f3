"""What a class's name tells: which spellings are one class, its grain sizes, and its colour."""
