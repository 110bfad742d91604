"""Saved models: repairing new rows with one, and moving one between servers."""
