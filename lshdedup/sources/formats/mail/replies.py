"""Tells a mail's own words from those of the mail that it quotes."""

import re
from email.message import Message
from itertools import groupby

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings

_QUOTED_LINE = re.compile(r"^[ \t]*>(?!From )", re.MULTILINE)  # mailboxes write ">From " for "From "
_FROM = "From|Von|De|Da|Van|Från|Fra|Od|От|Lähettäjä|Kimden|差出人|发件人|寄件者|보낸 사람"
# After one of these lines, all is quoted: "-----Original Message-----" in any language, or a copied header.
_START_OF_ORIGINAL = re.compile(
    r"^[ \t]*+(?:-{3,}+ ?[^\W\d_][^\n-]{2,60}-{3,}+[ \t\r]*$(?=\s{1,9}[^\n:：]{1,20}[:：])"
    r"|-{2,}+ ?(?:Original|Forwarded) Message|Begin forwarded message:"
    rf"|\*?(?:{_FROM}) ?[:：].*\n\s{{0,9}}[^\n:：]{{1,20}}[:：].*\n\s{{0,9}}[^\n:：]{{1,20}}[:：])",
    re.MULTILINE | re.IGNORECASE,
)
_ANSWER_SUBJECT = re.compile(r"\s*(?:\[[^\]]*\]\s*)?(?:re|aw|sv|fwd?|wg|tr|rv|回复|答复|转发) ?[:：]", re.I)
_ATTRIBUTION = re.compile(r"(?:wrote|writes|schrieb|écrit|escribió|scritto|schreef)\b.{0,80}:\s*$", re.M)
_HINT_OF_QUOTING = re.compile(r"[:：][ \t\r]*$|^(?:[|:}#]|\w{1,4}>|\t| {2,}\S|[-_=]{5})", re.MULTILINE)


def note_reply(message: Message, subject: str, body: str, found: Findings) -> None:
    for number, passage in enumerate(_own_passages(message, subject, body)):
        found.add_words(ExtraKind.REPLY, f"{number} {passage}")  # "yes, no" is not "no, yes"


def _own_passages(message: Message, subject: str, body: str) -> list[str]:
    """Nothing for a mail that quotes none, and the whole body where it is unclear what is quoted."""
    original = _START_OF_ORIGINAL.search(body)
    above = body[: original.start()] if original else body
    if original or _QUOTED_LINE.search(above):
        lines = filter(str.strip, above.splitlines())
        runs = groupby(lines, lambda line: bool(_QUOTED_LINE.match(line)))
        own = [" ".join(run) for is_quoted, run in runs if not is_quoted]
        return own or ([body] if original else [])  # the answer may be below the original, or within it
    is_answer = "In-Reply-To" in message or "References" in message or _ANSWER_SUBJECT.match(subject)
    return [body] if (_HINT_OF_QUOTING if is_answer else _ATTRIBUTION).search(body) else []
