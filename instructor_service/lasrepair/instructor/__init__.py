"""The instructor service: which columns inform which."""
