"""Formats that are lines of text: CSV, TSV and JSON."""
