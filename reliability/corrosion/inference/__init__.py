"""Each defect's true depth and growth rate, inferred together from a line's population and all its runs.

Depths are in percent of the wall and rates in percent a year. docs/models/growth.md has the model.
"""
