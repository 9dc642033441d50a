"""Servers, clusters and processes."""
