"""The tables that say how the line is operated: sections, rules, costs and field work."""
