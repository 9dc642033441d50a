"""Axial cracks: their strength, their growth, and the probability that they fail."""
