"""Writes Outlook's .msg: folders of properties, in a compound file of version 3."""

import struct

END, FREE, TABLE = 0xFFFFFFFE, 0xFFFFFFFF, 0xFFFFFFFD
SECTOR, SMALL_SECTOR, SMALLEST_LARGE = 512, 64, 4096


class Sectors:
    def __init__(self, size):
        self.size, self.data, self.following = size, b"", []

    def add(self, data):
        """The number of its first sector."""
        first, count = len(self.following), -(-len(data) // self.size)
        self.data += data.ljust(count * self.size, b"\0")
        self.following += [*range(first + 1, first + count), END][:count]
        return first if count else END

    def table(self):
        numbers = self.following + [FREE] * (-len(self.following) % 128)
        return struct.pack(f"<{len(numbers)}I", *numbers)


def compound_file(root):
    """A dict is a folder, and bytes are a stream. Large streams come last, so a cut file loses those."""
    small, large, entries = Sectors(SMALL_SECTOR), Sectors(SECTOR), []

    def enter(name, content):
        entry = {"name": name, "content": content, "next": FREE, "child": FREE, "start": 0, "size": 0}
        number = len(entries)
        entries.append(entry)
        if isinstance(content, dict):
            for child in sorted(content, key=lambda name: (len(name), name.upper()), reverse=True):
                first = enter(child, content[child])
                entries[first]["next"], entry["child"] = entry["child"], first
        elif len(content) < SMALLEST_LARGE:
            entry |= {"start": small.add(content), "size": len(content)}
        return number

    def packed(entry):
        name = entry["name"].encode("utf-16-le")
        kind = 5 if entry is entries[0] else 1 if isinstance(entry["content"], dict) else 2
        links = FREE, entry["next"], entry["child"]
        return struct.pack(
            "<64sHBB3I36xIQ", name, len(name) + 2, kind, 1, *links, entry["start"], entry["size"]
        )

    enter("Root Entry", root)
    table_sectors = 4  # enough for 256 KB
    large.following = [TABLE] * table_sectors
    directory = large.add(bytes(128 * len(entries)))
    directory_size = len(large.data)
    small_table = large.add(small.table())
    entries[0] |= {"start": large.add(small.data), "size": len(small.data)}
    for entry in entries:
        if isinstance(entry["content"], bytes) and len(entry["content"]) >= SMALLEST_LARGE:
            entry |= {"start": large.add(entry["content"]), "size": len(entry["content"])}
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    small_table_sectors = len(small.table()) // SECTOR
    places = table_sectors, directory, 0, SMALLEST_LARGE, small_table, small_table_sectors, END, 0
    header += struct.pack(f"<{len(places) + table_sectors}I", *places, *range(table_sectors))
    return b"".join(
        [
            header.ljust(SECTOR, b"\xff"),
            large.table().ljust(table_sectors * SECTOR, b"\xff"),
            b"".join(map(packed, entries)).ljust(directory_size, b"\0"),
            large.data[directory_size:],
        ]
    )


def folder(properties, header):
    """A property's tag is its id and its type. Text is wide, and a dict is an embedded folder."""
    streams, listed = {}, header
    for tag, value in properties.items():
        value = value.encode("utf-16-le") if isinstance(value, str) else value
        listed += struct.pack("<IIQ", tag, 6, value if isinstance(value, int) else len(value))
        if not isinstance(value, int):
            streams[f"__substg1.0_{tag:08X}"] = value
    return streams | {"__properties_version1.0": listed}


def message(properties, attachments=(), header_size=32):
    header = struct.pack("<8x4I", 0, len(attachments), 0, len(attachments)).ljust(header_size, b"\0")
    return folder({0x001A001F: "IPM.Note"} | properties, header) | {
        f"__attach_version1.0_#{number:08X}": folder(each, bytes(8))
        for number, each in enumerate(attachments)
    }


def msg(properties, *attachments):
    return compound_file(message(properties, attachments))
