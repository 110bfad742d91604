"""The screen: which cells may be wrong, and how likely each value is, the old one included.

Start with `screen.Screen`. docs/detection.md describes the method.
"""
