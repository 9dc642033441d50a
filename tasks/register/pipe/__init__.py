"""Which pipe and which defect a statement is about. `overlay` is the one place that compares two runs."""
