"""A read-only web site of a store: the network's page, and the files of published results."""
