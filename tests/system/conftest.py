import sys

_ONLY_ON = {"test_windows.py": "win32", "test_as_on_macos.py": "linux"}
collect_ignore = [name for name, system in _ONLY_ON.items() if system != sys.platform]
