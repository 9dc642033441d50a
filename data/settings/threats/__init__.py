"""The tables of cracks, dents and fatigue."""
