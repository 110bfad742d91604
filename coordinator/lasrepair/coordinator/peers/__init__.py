"""Calls to the instructor and the correctors."""
