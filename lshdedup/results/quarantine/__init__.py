"""Moving duplicate files aside, and putting them back.

`quarantine` (`setting_aside`) and `restore` (`restoring`) each give a `Move` for every file. A duplicate must
pass the `checks`, gets a place from `targets`, and is described in its `move`, with its `links`. The `Folder`
writes each step in its `journal` before `moving` takes it, and `permissions` keeps private files private.
"""

from lshdedup.results.quarantine.move import Move
from lshdedup.results.quarantine.restoring import restore
from lshdedup.results.quarantine.setting_aside import quarantine

__all__ = ["Move", "quarantine", "restore"]
