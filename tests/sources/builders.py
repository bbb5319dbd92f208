"""Small documents, sound and broken, built in memory."""

import gzip
import io
import zipfile
from pathlib import Path

FIXTURES = Path(__file__).parent / "fixtures"


def fixture(name):
    return (FIXTURES / name).read_bytes()


def pdf(*lines):
    """One page with these lines of ASCII text."""
    shown = b" ".join(b"(%s) Tj T*" % line.encode() for line in lines)
    return pdf_of(b"BT /F 10 Tf 12 TL 50 740 Td %s ET" % shown)


def scan(shade=0x80):
    """One page that holds an image and no text."""
    return pdf_of(b"q 500 0 0 700 50 50 cm BI /W 1 /H 1 /CS /G /BPC 8 /F /AHx ID %02x> EI Q" % shade)


def truncated_pdf():
    return fixture("lighthouse.pdf")[:2000]


def encrypted_pdf():
    return fixture("locked.pdf")


def damaged_docx():
    return fixture("lighthouse.docx")[:3000]


def gzip_bomb(gigabytes=10):
    return gzip.compress(b"a" * (16 << 20), mtime=0) * (64 * gigabytes)


def zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def docx(body, prolog=""):
    namespace = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
    document = f'{prolog}<w:document xmlns:w="{namespace}"><w:body>{body}</w:body></w:document>'
    return zipped({"word/document.xml": document})


def pdf_text(text, x=50, y=700, size=10, mode=0):
    """The content of a page that shows one line."""
    return b"BT /F %d Tf %d Tr %d %d Td (%s) Tj ET " % (size, mode, x, y, text.encode())


def pdf_stream(content, entries=b""):
    return b"<< %s /Length %d >>\nstream\n%s\nendstream" % (entries, len(content), content)


def pdf_of(*contents, page=b"", resources=b"", catalog=b"", objects=(), stream=b""):
    """A page for each content, or a missing one for None. The further `objects` are numbered from 4."""
    bodies = [
        b"<< /Type /Catalog /Pages 2 0 R %s >>" % catalog,
        None,
        b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
        *objects,
    ]
    pages = []
    for content in contents:
        if content is not None:
            bodies.append(pdf_stream(content, stream))
            bodies.append(
                b"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Contents %d 0 R %s"
                b" /Resources << /Font << /F 3 0 R >> %s >> >>" % (len(bodies), page, resources)
            )
        pages.append(b"%d 0 R" % (9999 if content is None else len(bodies)))
    bodies[1] = b"<< /Type /Pages /Kids [%s] /Count %d >>" % (b" ".join(pages), len(pages))
    size = len(bodies) + 1
    data, table = b"%PDF-1.4\n", b"xref\n0 %d\n0000000000 65535 f \n" % size
    for number, body in enumerate(bodies, 1):
        table += b"%010d 00000 n \n" % len(data)
        data += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    return data + table + b"trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (size, len(data))
