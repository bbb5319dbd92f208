"""Moving duplicate files aside, and putting them back."""

from lshdedup.results.quarantine.move import Move
from lshdedup.results.quarantine.restoring import restore
from lshdedup.results.quarantine.setting_aside import quarantine

__all__ = ["Move", "quarantine", "restore"]
