"""Corrosion growth from repeat inspections."""
