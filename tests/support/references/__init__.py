"""Independent calculations, and the cases that they are set against."""
