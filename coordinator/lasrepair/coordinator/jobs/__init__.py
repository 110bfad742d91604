"""Jobs: accepting them, running them, watching them, and clearing up after them."""
