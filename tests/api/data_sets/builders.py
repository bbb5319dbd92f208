"""Small data sets in each format, written and read back without the package."""

import csv
import gzip
import json
import mailbox

import openpyxl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
from warcio.archiveiterator import ArchiveIterator

from lshdedup import Observer
from tests.sources.records.builders import warc_record
from tests.support import prose

ENDINGS = ["jsonl", "jsonl.gz", "json", "csv", "parquet", "arrow", "xlsx", "wet", "mbox"]
NESTING = ["jsonl", "json", "parquet"]


class Warnings(Observer, list):
    def __bool__(self):
        return True

    def warn(self, message, repeated=False):
        self.append(message)


def chat(question, answer, system=None, names=("system", "user", "assistant"), keys=("role", "content")):
    turns = zip(names, (system or prose("prompt", 300), question, answer), strict=True)
    return [dict(zip(keys, turn, strict=True)) for turn in turns]


def save(path, rows):
    ending = path.name.partition(".")[2]
    if ending.startswith("jsonl"):
        data = "".join(json.dumps(row) + "\n" for row in rows).encode()
        path.write_bytes(gzip.compress(data) if ending.endswith("gz") else data)
    elif ending == "json":
        path.write_text(json.dumps(rows, indent=1))
    elif ending == "csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([rows[0], *map(dict.values, rows)])
    elif ending == "xlsx":
        book = openpyxl.Workbook()
        for row in [rows[0], *map(dict.values, rows)]:
            book.active.append(list(row))
        book.save(path)
    elif ending == "wet":
        path.write_bytes(b"".join(warc_record(row["text"], uri=row["id"]) for row in rows))
    elif ending == "mbox":
        mail = "From a@example.org Mon Jan  1 10:00:00 2024\nX-Id: {id}\n\n{text}\n\n"
        path.write_text("".join(map(mail.format_map, rows)))
    else:
        (pq.write_table if ending == "parquet" else pa.feather.write_feather)(
            pa.Table.from_pylist(rows), path
        )
    return path


def load(path):
    ending = path.name.partition(".")[2]
    if ending.startswith("jsonl"):
        data = path.read_bytes()
        return list(map(json.loads, (gzip.decompress(data) if ending.endswith("gz") else data).splitlines()))
    if ending == "json":
        return json.loads(path.read_text())
    if ending == "csv":
        with path.open(newline="") as file:
            return list(csv.DictReader(file))
    if ending == "xlsx":
        header, *rows = openpyxl.load_workbook(path).active.values
        return [dict(zip(header, row, strict=True)) for row in rows]
    if ending == "wet":
        with path.open("rb") as file:
            return [
                {"id": each.rec_headers["WARC-Target-URI"], "text": each.content_stream().read().decode()}
                for each in ArchiveIterator(file, check_digests="raise")
            ]
    if ending == "mbox":
        mails = list(box := mailbox.mbox(path))
        box.close()
        return [{"id": each["X-Id"], "text": each.get_payload().removesuffix("\n")} for each in mails]
    return (pq.read_table if ending == "parquet" else pa.feather.read_table)(path).to_pylist()


def ids(rows):
    return [row["id"] for row in rows]
