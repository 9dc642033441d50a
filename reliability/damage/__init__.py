"""Gouges, and dents with a gouge or metal loss in them."""
