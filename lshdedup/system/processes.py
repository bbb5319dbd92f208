"""Starting helper processes that run this very package."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

# The package is found by its place: the folder that it is in may be the current one.
_BOOTSTRAP = """
import importlib, importlib.machinery, importlib.util, json, sys
module, arguments, home, *paths = sys.argv[1:]
sys.path[:0] = paths
spec = importlib.machinery.PathFinder.find_spec("lshdedup", [home])
sys.modules["lshdedup"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["lshdedup"])
importlib.import_module(module).serve(*json.loads(arguments))
"""
_HOME = str(Path(__file__).absolute().parents[2])


def _library_folders() -> list[str]:
    """Where this process imports from, less the current folder: it may be the one being searched."""
    return [
        path
        for path in sys.path
        if os.path.isabs(path) and os.path.exists(path) and not os.path.samefile(path, os.curdir)
    ]


def start(module: str, *numbers: int, **options: Any) -> subprocess.Popen[bytes]:
    """A process that calls the module's `serve` with these numbers. Its input and output are pipes."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _BOOTSTRAP, module, str(list(numbers)), _HOME, *_library_folders()],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
        start_new_session=True,  # out of the reach of Ctrl-C
        **options,
    )
