"""Runs a command in this process, and notes all that a script could rely on."""

import hashlib
import json
import os
import shlex
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import pyarrow.parquet as pq

from lshdedup.cli import process

ANYTHING = "<anything>"
HERE = "<here>"
JOURNAL = ".lshdedup-quarantine.jsonl"
# These fields must stay, but their values are times, advice, or details of how an index is stored.
_UNSTABLE = {"seconds", "hints", "detail", "format_version", "bytes", "parts"}


def _names_folder(path):
    return path.name == JOURNAL or path.name == "groups.jsonl"


def pack(archive):
    """Store the working folder. Text that names it is made to fit wherever it is unpacked."""
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        for path, content in sorted(_files().items()):
            if _names_folder(path):
                content = content.replace(os.getcwdb(), HERE.encode())
            packed.writestr(str(path), content)


def unpack(archive):
    with zipfile.ZipFile(archive) as packed:
        packed.extractall()
    for path in filter(_names_folder, Path().rglob("*")):
        path.write_bytes(path.read_bytes().replace(HERE.encode(), os.getcwdb()))


def _files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def _stable(fields):
    return {key: ANYTHING if key in _UNSTABLE else value for key, value in fields.items()}


def _parsed(text):
    """JSON as values, which may gain fields. Other text must stay as it is."""
    text = text.replace(os.getcwd(), HERE)
    for documents in (text.splitlines(), [text]):
        with suppress(ValueError):
            return [json.loads(document, object_hook=_stable) for document in documents]
    return text


def _described(path, content):
    if content is None:
        return "removed"
    if path.suffix == ".parquet":
        table = pq.read_table(path)
        return [[f"{field.name}: {field.type}", table[field.name].to_pylist()] for field in table.schema]
    if path.suffix in (".json", ".jsonl", ".csv"):
        return _parsed(content.decode())
    return hashlib.sha256(content).hexdigest()[:16]


def _is_private(path):
    """The files of an index, a journal and a page are laid out as each version sees fit."""
    return path.parts[0].endswith(".idx") or path.name.startswith(".") or path.name == "report.html"


def run(command):
    """`command` may end in `< FILE`, for its standard input."""
    arguments, _, source = command.partition(" < ")
    before, printed = _files(), Path(".stdout")
    with (
        open(source or os.devnull, encoding="utf-8") as stdin,
        open(printed, "w", encoding="utf-8") as stdout,
        mock.patch.multiple(sys, argv=["lshdedup", *shlex.split(arguments)], stdin=stdin, stdout=stdout),
    ):
        code = process._exit_code()
    after = _files()
    printed.unlink()
    changed = sorted(path for path in before | after if before.get(path) != after.get(path))
    return {
        "exit": code,
        "stdout": _parsed(after[printed].decode()),
        "files": [
            [str(path), _described(path, after.get(path))] for path in changed if not _is_private(path)
        ],
    }
