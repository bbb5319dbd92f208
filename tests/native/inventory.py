"""The kernels of the whole package."""

import inspect
import pkgutil
from importlib import import_module

import lshdedup


def every_kernel():
    """In the same order in every process."""
    names = [each.name for each in pkgutil.walk_packages(lshdedup.__path__, "lshdedup.")]
    modules = [import_module(name) for name in names if not name.endswith(("__main__", "system.windows"))]
    values = [value for module in modules for value in vars(module).values() if inspect.isfunction(value)]
    return list(dict.fromkeys(value for value in values if hasattr(value, "any_order")))
