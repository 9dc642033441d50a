"""Columns that are kept for the user and that no probability needs. A bad cell in one never stops the run."""
