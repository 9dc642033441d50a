"""How people write units, grades and names."""
