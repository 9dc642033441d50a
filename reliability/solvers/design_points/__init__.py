"""FORM and SORM: methods that start from the likeliest point of failure."""
