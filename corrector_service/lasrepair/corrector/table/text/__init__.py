"""What a column's values look like: tokens, numbers, spelling."""
