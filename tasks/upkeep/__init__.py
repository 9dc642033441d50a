"""Looking after a store: listing, comparing, accepting, withdrawing and pruning. None of it needs a server."""
