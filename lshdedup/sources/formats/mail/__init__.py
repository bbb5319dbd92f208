"""Email, and web pages saved as MHTML. The subject and the body are the text; other parts are extras.

`replies` tells a mail's own words from those that it quotes, and `attachments` digests the other parts.
"""

import email
import re
from email import errors
from email.message import Message
from urllib.parse import urljoin

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.content import ExtraKind
from lshdedup.sources.decoding.charsets import decode
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.mail.attachments import note_attachment, payload_of
from lshdedup.sources.formats.mail.headers import note_envelope, subject_of
from lshdedup.sources.formats.mail.replies import note_reply

_QUOTED = "\ufdd0"  # starts each line that HTML quotes; Unicode sets it aside for such internal use
_WORD = re.compile(r"\w+")
_SHORTEST_LETTER = 20  # words; a plain body that only says "see the HTML" is shorter than its twin by far
_LONGEST_LINE = 1000
_PAGE_FURNITURE = re.compile(r"css|font|script")  # in the content type of a saved page's part


def read(data: bytes, reading: Reading, found: Findings) -> str:
    return message_text(data, found, reading.encoding, reading.main_content)


def message_text(raw: bytes, found: Findings, encoding: str | None = None, main_content: bool = False) -> str:
    """The subject and the decoded body. `encoding` is for parts that declare none."""
    if b"\n" not in raw[:_LONGEST_LINE]:  # as old Macs ended lines
        raw = raw.replace(b"\r", b"\n")
    try:
        # The default policy is the lenient one, and several times faster than the modern ones.
        message = email.message_from_bytes(raw)
        return MailReader(found, encoding, main_content and _is_saved_page(message)).message(message)
    except (RecursionError, ValueError, LookupError, TypeError) as error:
        raise UnreadableError(Reason.DAMAGED, f"the message cannot be parsed ({error})") from error


def _is_saved_page(message: Message) -> bool:
    """Browsers give its address, and no recipient."""
    addresses = (part.get("Content-Location", "") for part in message.walk())
    return "To" not in message and any(str(each).startswith(("http:", "https:")) for each in addresses)


class MailReader:
    def __init__(self, found: Findings, encoding: str | None, wants_article: bool = False) -> None:
        self._wants_article = wants_article
        self._found = found
        self._encoding = encoding

    def message(self, message: Message) -> str:
        if self._wants_article and (article := self._article(message)):
            return article
        body = self._body(message)
        if "Snapshot-Content-Location" in message:  # a saved page, whose subject is a title that is not shown
            return body.replace(_QUOTED, "")
        if "Message-ID" in message or not _is_saved_page(message):
            note_envelope(message, self._found)
        subject = subject_of(message, self._encoding)
        if "From" in message or "Subject" in message:
            note_reply(message, subject, body.replace(_QUOTED, ">"), self._found)
        return f"{subject}\n\n{body.replace(_QUOTED, '')}"

    def _article(self, page: Message) -> str | None:
        """The pictures of a saved page are parts of their own, which count if the article shows them."""
        from lshdedup.sources.formats.html import markup_of
        from lshdedup.sources.formats.html.article import article_of

        if not (root := next((part for part in page.walk() if part.get_content_type() == "text/html"), None)):
            return None
        charset = root.get_content_charset()
        override = None if charset else self._encoding
        markup = markup_of(payload_of(root, self._found), declared=charset, override=override)
        if not (article := article_of(markup, self._found)):
            return None
        if any(isinstance(defect, errors.CloseBoundaryNotFoundDefect) for defect in page.defects):
            self._found.miss("the end of the message")
        shown = {urljoin(str(root.get("Content-Location", "")), link) for link in article.links}
        for part in page.walk():
            names = str(part.get("Content-Location")), f"cid:{str(part.get('Content-ID')).strip('<>')}"
            if part.get_content_maintype() == "image" and shown.intersection(names):
                note_attachment(part, self._found)
        return article.text

    def _body(self, part: Message) -> str:
        kind = part.get_content_type()
        if kind == "multipart/encrypted" or part.get_param("smime-type") == "enveloped-data":
            raise UnreadableError(Reason.ENCRYPTED, "save a decrypted copy of the message")
        if not part.is_multipart():
            with self._found.part(f"a part of type {kind}"):
                return self._leaf(part)
            return ""
        if any(isinstance(defect, errors.CloseBoundaryNotFoundDefect) for defect in part.defects):
            self._found.miss("the end of the message")
        children = [child for child in part.get_payload() if isinstance(child, Message)]
        if kind == "message/rfc822":
            forwarded = "\n".join(self.message(child) for child in children)
            return "\n".join(_QUOTED + line for line in forwarded.split("\n"))
        if kind.startswith("message/"):  # a report on delivery, which is all headers
            self._attach(part)
            return ""
        shown = []
        for child in children:
            if child.get_content_disposition() == "attachment":
                self._attach(child)
            else:
                shown.append(child)
        if kind == "multipart/related":
            return self._page(shown)
        texts = [self._body(child) for child in shown]
        return self._one_of(texts) if kind == "multipart/alternative" else "\n".join(texts)

    def _one_of(self, alternatives: list[str]) -> str:
        """The first form of the body, unless it only stands in for another. A twin is no extra."""
        text, *twins = [text for text in alternatives if text.strip()] or [""]
        for twin in twins:
            words, twin_words = _WORD.findall(text.lower()), _WORD.findall(twin.lower())
            if len(twin_words) >= max(_SHORTEST_LETTER, 2 * len(words)):
                text = twin
            elif len(set(twin_words).difference(words)) > len(set(twin_words)) / 5:
                self._found.add_words(ExtraKind.ATTACHMENTS, twin)
        return text

    def _page(self, parts: list[Message]) -> str:
        """One text, then its images, styles and frames."""
        text = ""
        for part in parts:
            if _PAGE_FURNITURE.search(part.get_content_type()):
                continue
            if text.strip():
                self._found.add_words(ExtraKind.ATTACHMENTS, self._body(part))
            else:
                text = self._body(part)
        return text

    def _attach(self, part: Message) -> None:
        with self._found.part("an attachment"):
            if not part.is_multipart():
                note_attachment(part, self._found)
                return
            inner = Findings("mail")
            reader = MailReader(inner, self._encoding)
            is_report = part.get_content_maintype() == "message" and part.get_content_subtype() != "rfc822"
            try:
                text = str(part) if is_report else reader._body(part).replace(_QUOTED, "")
            except UnreadableError:  # an encrypted attachment leaves the rest of the mail readable
                text = str(part)
            self._found.add_whole(ExtraKind.ATTACHMENTS, text, inner)

    def _leaf(self, part: Message) -> str:
        kind, charset = part.get_content_type(), part.get_content_charset()
        # A multipart whose boundary is lost is still better read than dropped.
        is_text = kind in ("text/plain", "text/html") or kind.startswith("multipart/")
        if not is_text or (kind == "text/plain" and part.get_filename()):
            note_attachment(part, self._found)
        if not is_text:
            return ""
        content = payload_of(part, self._found)
        override = None if charset else self._encoding
        if kind == "text/html":
            from lshdedup.sources.formats.html import Page, markup_of

            return Page(self._found, _QUOTED).text_of(markup_of(content, declared=charset, override=override))
        text = decode(content, declared=charset, override=override)
        if str(part.get_param("delsp")).lower() == "yes":  # flowed text that may wrap inside a word
            return re.sub(r" \r?\n", "", text)
        return text
