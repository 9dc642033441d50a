"""Targets, the dig plan, the highest pressure, and when to inspect again."""
