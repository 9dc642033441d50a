"""Headers and event names in other languages, a TOML file each. A new file here is read with no change of code."""
