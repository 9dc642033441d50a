"""The working parts of a sweep of the inbox."""
