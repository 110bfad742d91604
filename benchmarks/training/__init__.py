"""Rebuilds the screen's weights from public tables: `python -m benchmarks.training`."""
