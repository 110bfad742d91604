"""Sorts changes into groups of like ones, for the terminal's summary and for the report."""

from lasrepair.report.grouping.groups import Group, Grouping, Section

__all__ = ["Group", "Grouping", "Section"]
