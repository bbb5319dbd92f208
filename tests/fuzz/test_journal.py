import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from lshdedup import LshdedupError, quarantine, restore
from tests.fuzz.json_values import JSON_TOKENS, with_a_value_changed
from tests.fuzz.support import cut, fuzzed, mutated
from tests.results.quarantine.builders import group, write

NAMES = ["keep", "a", "sub/b"]


def lines_of(entries):
    return "".join(json.dumps(entry) + "\n" for entry in entries).encode()


def stays_within(journal, root):
    """An edited path may name any place on this machine, and a test must write only in its own folder."""
    for line in journal.split(b"\n"):
        with suppress(ValueError, RecursionError, LookupError, TypeError):
            if not os.path.normpath(json.loads(line)["source"]).startswith(f"{root}/docs/"):
                return False
    return True


@fuzzed(30)
@given(st.data())
def test_any_edit_of_the_journal_gives_moves_or_an_error_and_loses_no_file(tmp_path, data):
    with tempfile.TemporaryDirectory(dir=tmp_path) as folder:
        root = Path(folder).resolve()
        paths = [str(write(root / "docs" / name, name)) for name in NAMES]
        quarantine([group(*paths)], root / "q")
        journal = root / "q/.lshdedup-quarantine.jsonl"
        sound = journal.read_bytes().replace(bytes(root), b"/ROOT")  # the same in each example
        changed = with_a_value_changed(list(map(json.loads, sound.splitlines()))).map(lines_of)
        edited = data.draw(changed | cut(sound) | mutated(sound, JSON_TOKENS)).replace(b"/ROOT", bytes(root))
        journal.write_bytes(edited)
        with suppress(LshdedupError):
            restore(root / "q", dry_run=True)
        if stays_within(edited, root):
            with suppress(LshdedupError):
                restore(root / "q")
        contents = {path.read_bytes() for path in root.rglob("*") if path.is_file()}
        assert contents >= {name.encode() for name in NAMES}
