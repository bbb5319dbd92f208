"""Records what this version promises. Run it at each release: `python -m tests.released.record`."""

import json
import shutil
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path

import lshdedup
from tests.released import running, surface
from tests.released.scenarios import SCENARIOS, STORED

RECORDINGS = Path(__file__).parent / "recordings"
CHECKOUT = Path(lshdedup.__file__).parent.parent


@contextmanager
def _in_empty_folder():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield


def _store(archive):
    """The samples are stored too, so that the checkout's own are free to change."""
    with _in_empty_folder():
        shutil.copytree(CHECKOUT / "sample_corpus", "sample_corpus")
        shutil.copytree(CHECKOUT / "sample_corpus/news", "tidied")
        shutil.copytree(CHECKOUT / "docs/examples", "examples")
        for command in STORED:
            assert running.run(command)["exit"] == 0, command
        Path("tidied.jsonl").unlink()
        running.pack(archive)


def _results(commands, archive):
    with _in_empty_folder():
        running.unpack(archive)
        return [{"command": command, **running.run(command)} for command in commands]


def _write(path, lists):
    """JSON with a line for each item, which keeps it short and its diffs readable."""
    entries = (
        f"{json.dumps(key)}: [\n" + ",\n".join(f"  {json.dumps(item)}" for item in items) + "\n]"
        for key, items in lists.items()
    )
    path.write_text("{\n" + ",\n".join(entries) + "\n}\n")


def record(folder):
    folder.mkdir(parents=True)  # a release's recording is never replaced
    archive = folder / "files.zip"
    _store(archive)
    _write(folder / "flags.json", surface.command_line())
    _write(folder / "api.json", surface.python_api())
    _write(folder / "results.json", {name: _results(each, archive) for name, each in SCENARIOS.items()})


if __name__ == "__main__":
    record(RECORDINGS / lshdedup.__version__)
