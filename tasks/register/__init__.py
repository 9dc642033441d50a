"""The register of a line: its pipe and its defects, built from every run and dig record in the store."""
