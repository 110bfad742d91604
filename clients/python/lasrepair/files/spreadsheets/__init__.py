"""Formats that are sheets of cells: xlsx, and the read-only xls, ods and HTML."""
