"""Questions about one defect, or about a set of records."""
