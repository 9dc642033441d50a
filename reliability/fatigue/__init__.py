"""Pressure cycles, and how they make a crack grow."""
