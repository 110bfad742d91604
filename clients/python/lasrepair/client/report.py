"""The names of `lasrepair.report`, at the place where they were first released."""

from lasrepair.report import notebook_html, report_html

__all__ = ["notebook_html", "report_html"]
