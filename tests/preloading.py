"""Imported by the fork server, so that no command has to: the whole package, less what it seldom needs."""

import gc
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from lshdedup.native import linking

_ROOT = Path(__file__).parent.parent
# What imports Numba, Dask, botocore, Matplotlib, PDFium or Trafilatura, which commands must do without.
_LEFT_OUT = ("__main__", "native/compiler", "native/lowering", "native/plain", "engines/cluster")
_LEFT_OUT += (
    "engines/dask",
    "storage/client",
    "tuning/plot",
    "formats/pdf",
    "html/article",
    "system/windows",
)

for _file in sorted(_ROOT.glob("lshdedup/**/*.py")):
    _name = _file.relative_to(_ROOT).with_suffix("").as_posix().removesuffix("/__init__")
    if not any(part in _name for part in _LEFT_OUT):
        with suppress(ImportError):  # the command that needs it will say so
            import_module(_name.replace("/", "."))
linking._linker(), linking._toolchain()
gc.freeze()  # or a collection in each fork would copy every page
