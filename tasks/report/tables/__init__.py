"""The tables of results. Those that can be long take the most rows to show, and put the gravest first."""
