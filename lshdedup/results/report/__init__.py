"""One self-contained HTML page on which to review groups."""

from lshdedup.results.report.page import Totals, render_report

__all__ = ["Totals", "render_report"]
