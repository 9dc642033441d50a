"""Recording decisions and approvals, and telling where a line stands with them."""
