"""Columns whose titles are not known: what their cells show them to be, and the warnings for those left unread."""
