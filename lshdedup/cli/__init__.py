"""The command line: a thin skin on the public API."""

from lshdedup.cli.process import run

__all__ = ["run"]
