"""Metal loss: its strength, its growth and its probability of failure."""
