"""Plain dents: their strain and their fatigue life."""
