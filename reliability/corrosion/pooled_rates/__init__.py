"""Growth rates from repeat runs, pooled over defect, neighbourhood and line."""
