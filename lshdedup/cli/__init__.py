"""The command line: a thin skin on the public API.

`process.run` turns errors and signals into exit codes. `main` lists the `commands`, which take their flags
from `options`. Each makes a `Job`, which holds the `Terminal` for progress and warnings and the `Output` for
results, calls the API, and ends with a summary. The modules in `text` put results into words.
"""

from lshdedup.cli.process import run

__all__ = ["run"]
