"""p(dirty | value): the types of error in this table's cells, and how likely each is."""
