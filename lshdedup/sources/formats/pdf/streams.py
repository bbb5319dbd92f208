"""Two questions that are put to the bytes of a file, as PDFium answers them slowly or not at all."""

import re
import zlib

_DEFLATED_STREAM = re.compile(rb"/Filter\s*(?:\[\s*)?/FlateDecode[^<>]{0,200}>>\s*stream\r?\n")
_OBJECT_STREAM = re.compile(rb"/ObjStm(?:([^<>]{0,200})>>\s*stream\r?\n)?")
_OTHER_SUBTYPE = re.compile(
    rb"/Subtype(?!\s*/(?:Link|Image|Form|XML|Type[013]|Type1C|MMType1|TrueType|OpenType|CIDFontType[02]C?)\b)"
)
_STEP = 16 << 10  # which unpacks to 16 MB at most
_LARGEST_OBJECT_STREAM = 16 << 20


def has_only_links(data: bytes) -> bool:
    """Whether an unencrypted file surely has no other annotations. It may have thousands of links."""
    if _OTHER_SUBTYPE.search(data):
        return False
    for stream in _OBJECT_STREAM.finditer(data):
        if stream[1] is None or b"/DecodeParms" in data[max(stream.start() - 200, 0) : stream.end()]:
            return False
        inflater = zlib.decompressobj()
        try:
            objects = inflater.decompress(_content(data, stream), _LARGEST_OBJECT_STREAM)
        except zlib.error:
            return False
        if not inflater.eof or _OTHER_SUBTYPE.search(objects):
            return False
    return True


def has_corrupt_stream(data: bytes) -> bool:
    """Likewise for an unencrypted file."""
    for stream in _DEFLATED_STREAM.finditer(data):
        content, inflater = _content(data, stream), zlib.decompressobj()
        try:
            for start in range(0, len(content) if len(content) > len(b"\r\n") else 0, _STEP):
                inflater.decompress(content[start : start + _STEP])
        except zlib.error:
            return True
    return False


def _content(data: bytes, stream: re.Match[bytes]) -> memoryview:
    return memoryview(data)[stream.end() : data.find(b"endstream", stream.end())]
