"""Sorts changes into groups of like ones, for the terminal's summary and for the report."""

from lasrepair.client.review.groups import Group, Grouping, Section

__all__ = ["Group", "Grouping", "Section"]
