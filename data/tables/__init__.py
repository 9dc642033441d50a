"""The one reader of tables: it finds the format, encoding, separator, header, decimal mark and dates of every input."""
