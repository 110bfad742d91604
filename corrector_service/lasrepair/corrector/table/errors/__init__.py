"""p(dirty | value): the ways in which this table's cells go wrong."""
