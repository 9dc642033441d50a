"""What a crew takes to the field: dig sheets, a workbook to fill in, and maps."""
