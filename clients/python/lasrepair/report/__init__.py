"""Shows a job's changes to people: a page to review them in, and a summary for notebooks."""

from lasrepair.report.notebook import notebook_html
from lasrepair.report.page import report_html

__all__ = ["notebook_html", "report_html"]
