"""Servers in the test's own process, and certificates."""
