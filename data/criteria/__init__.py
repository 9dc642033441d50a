"""Repair criteria: rules kept as data, and which defects meet them. `apply.apply_criteria` is the way in."""
