"""Methods that sample points or directions."""
