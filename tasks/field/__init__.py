"""The field: records of digs, what they change in an assessment, and the sheets that crews dig by."""
