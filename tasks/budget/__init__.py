"""One programme of digs for all the lines of a store, within a budget."""
