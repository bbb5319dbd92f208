"""One self-contained HTML page on which to review groups, the matches between two tables, or a tidy-up.

`evidence` and `rows` choose what the page carries, `commands` says how to act on its download, and `page`
fills the template. In `assets`, `model` holds the decisions and `views` draws them.
"""

from lshdedup.results.report.page import Setting, Totals, render_report

__all__ = ["Setting", "Totals", "render_report"]
