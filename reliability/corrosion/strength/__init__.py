"""Burst pressure of corroded pipe."""
