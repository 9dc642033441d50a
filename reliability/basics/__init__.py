"""Arrays, distributions and the arithmetic of probabilities."""
