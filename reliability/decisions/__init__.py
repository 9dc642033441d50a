"""Targets, the dig plan and the highest pressure."""
