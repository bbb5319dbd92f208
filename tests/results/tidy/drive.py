"""A small, untidy shared drive, with what its owner would want done.

`go`: the files that `tidy --to` moves. `unsure`: pairs of copies that are listed, and both stay.
`folders`: each copy with its keeper. `versions`: one family, the latest first.
"""

import io
import os
import random
import zipfile
from pathlib import Path

from tests.support import prose

YEAR = 365 * 86400
NAMES = {
    "backup": "Backups/2023-06",
    "downloads": "Downloads",
    "legal": "Legal",
    "staff": "HR",
    "photos": "Photos",
    "selection": "Audit 2024",
    "folder copy": "Photos - Copy",
    "file copies": ["{} (1)", "Copy of {}", "{} - Copy"],
    "page files": "_files",
}


def zipped(members: dict[str, str | bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def word_file(text: str, modified: str = "2022-01-10") -> bytes:
    body = f"<w:body><w:p><w:r><w:t>{text}</w:t></w:r></w:p></w:body>"
    space = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
    date = f'<d:modified xmlns:d="http://purl.org/dc/terms/">{modified}T09:00:00Z</d:modified>'
    return zipped(
        {
            "docProps/core.xml": f"<coreProperties>{date}</coreProperties>",
            "word/document.xml": f'<w:document xmlns:w="{space}">{body}</w:document>',
        }
    )


def build(root: Path, names: dict = NAMES, seed: int = 1) -> dict:
    rng = random.Random(seed)
    texts = [prose(f"{seed} {number}") for number in range(50)]
    backup, downloads, legal, staff, photos = (
        names[key] for key in ("backup", "downloads", "legal", "staff", "photos")
    )
    truth: dict = {"go": [], "unsure": [], "folders": [], "versions": []}

    def put(path: str, content: str | bytes, age: float = 1) -> str:
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_bytes(content if isinstance(content, bytes) else content.encode())
        os.utime(root / path, (1.75e9 - age * YEAR,) * 2)
        return path

    def copy(path: str, to: str, goes: bool = True, age: float = 1) -> str:
        truth["go"] += [to] * goes
        return put(to, (root / path).read_bytes(), age)

    def photo() -> bytes:
        return b"\xff\xd8\xff\xe0" + rng.randbytes(20_000)

    contracts = [put(f"{legal}/contract-{n:02}.docx", word_file(texts.pop(0))) for n in range(12)]
    notes = [put(f"{staff}/{year}/note-{n}.txt", texts.pop(0)) for year in (2021, 2022) for n in range(5)]
    pictures = [put(f"{photos}/IMG_{n:04}.jpg", photo()) for n in range(8)]

    # Whole folders: a backup that also holds a file found nowhere else, and a copy made beside the original.
    for path in contracts[:9] + notes:
        copy(path, f"{backup}/{path}", age=rng.choice([0.5, 1, 2]))
    put(f"{backup}/{legal}/only-here.docx", word_file(texts.pop(0)))
    for path in pictures:
        copy(path, f"{names['folder copy']}/{Path(path).name}")
    truth["folders"] += [
        [f"{backup}/{legal}", legal],
        [f"{backup}/{staff}", staff],
        [names["folder copy"], photos],
    ]

    # Single files whose name or place says that they are the copy.
    for path, pattern in zip(contracts[9:], names["file copies"], strict=True):
        copy(path, Path(path).with_stem(pattern.format(Path(path).stem)).as_posix(), age=2)
    copy(notes[0], f"{downloads}/attachment.txt", age=2)

    # Copies that somebody may have made on purpose.
    truth["unsure"] += [
        [path, copy(path, f"{names['selection']}/{Path(path).name}", False)] for path in contracts[2:5]
    ]
    terms = put("Clients/Alder/terms.txt", texts.pop(0))
    truth["unsure"].append([terms, copy(terms, "Clients/Birch/terms.txt", False)])
    for client in ("Alder", "Birch"):
        put(f"Clients/{client}/letter.txt", texts.pop(0))

    # Files that others depend on, in places whose copies would otherwise go.
    licence = put("Projects/site/LICENSE", texts.pop(0))
    copy(licence, f"{downloads}/tool/LICENSE", False)
    put(f"{downloads}/tool/.git/HEAD", "ref: refs/heads/main\n")
    put(f"{downloads}/tool/main.py", "print('tool')\n")
    put(f"{downloads}/page.html", f'<p>{texts.pop(0)}</p><img src="page{names["page files"]}/logo.jpg">')
    copy(pictures[0], f"{downloads}/page{names['page files']}/logo.jpg", False)
    for stem in ("Projects/maps/roads", f"{downloads}/rivers"):
        put(f"{stem}.shp", b"\0\0\x27\x0a" + rng.randbytes(900))
        put(f"{stem}.prj", 'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984"],UNIT["Degree",0.0174532925199433]]')
    copy(pictures[1], f"{downloads}/edited.jpg", False)
    put(f"{downloads}/edited.xmp", '<x:xmpmeta xmlns:x="adobe:ns:meta/">crop 0.2</x:xmpmeta>')
    for path in ("Projects/site/__init__.py", f"{downloads}/PAID", f"{downloads}/UNPAID"):
        put(path, b"")

    # An archive that was unpacked, and drafts whose names and file times both mislead.
    put(f"{downloads}/notes.zip", zipped({path: (root / path).read_bytes() for path in notes}))
    truth["folders"].append([f"{downloads}/notes.zip", staff])
    parts = [texts.pop(0) for _ in range(9)]
    for step, name in enumerate(["plan FINAL", "plan v2", "plan final2", "plan"]):
        content = word_file(" ".join(parts[step : step + 6]), f"2024-0{step + 1}-15")
        truth["versions"].insert(0, put(f"Projects/harbour/{name}.docx", content, age=0.1 * (step + 1)))
    return truth
