"""The register as tables: the rows that are assessed, and those that are published."""
