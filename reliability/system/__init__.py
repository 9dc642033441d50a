"""From defects to joints, segments and the line."""
