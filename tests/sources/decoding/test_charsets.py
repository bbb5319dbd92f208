import random
import struct

import pytest

from lshdedup.errors import Reason, UnreadableError, UsageError
from lshdedup.request.settings import Reading
from lshdedup.sources.decoding.charsets import decode, detect_encoding
from tests.sources.formats.reading import utf8_of

GERMAN = "Die Brücke über den Fluss wird im März geöffnet. Für Fußgänger ändert sich zunächst nichts."
RUSSIAN = "Мост через реку откроют в марте. Для пешеходов пока ничего не изменится."
LEGACY = {
    GERMAN: "cp1252 cp850 mac_roman",
    "Le pont sera rouvert dès février, à côté du château. L’œuvre a coûté très cher.": "cp1252",
    "¿Cuándo abrirá el puente? Según el alcalde, mañana después del mediodía.": "cp1252",
    "Most na rzece zostanie otwarty w październiku. Piesi mogą już przejść łąką.": "cp1250 iso8859_2",
    "Most přes řeku bude otevřen v březnu. Chodci zatím můžou používat starší lávku.": "cp1250",
    "A folyó fölötti hidat jövő héten nyitják meg először.": "cp1250",
    RUSSIAN: "cp1251 koi8_r cp866",
    "Η γέφυρα του ποταμού θα ανοίξει τον Μάρτιο για τους πεζούς.": "cp1253",
    "川にかかる橋は三月に開通します。歩行者はしばらく古い道を使ってください。": "cp932 euc_jp iso2022_jp",
    "河上的大桥将在三月开通。行人暂时还要使用原来的道路。": "gbk gb18030",
    "河上的大橋將在三月開通。行人暫時還要使用原來的道路。": "big5",
    "강을 건너는 다리는 삼월에 개통됩니다. 보행자는 당분간 옛길을 이용해 주세요.": "euc_kr",
    "Достопримечательность": "",  # in UTF-16: ASCII bytes and no NUL
    "あのはしは、たかいです。": "",  # likewise
}
UNICODE = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be"


@pytest.mark.parametrize("text", LEGACY, ids=range(len(LEGACY)))
def test_a_short_text_is_read_however_it_was_saved(text):
    for encoding in f"{UNICODE} {LEGACY[text]}".split():
        assert utf8_of(text.encode(encoding), "a.txt", Reading()).decode() == text, encoding


@pytest.mark.parametrize(("text", "encoding"), [(GERMAN, "cp1252"), (RUSSIAN, "cp1251")])
def test_the_first_accent_may_come_late(text, encoding):
    text = "plain words only\n" * 50_000 + text
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize("text", [RUSSIAN, "one café", "no accent"])
def test_a_stray_byte_in_utf8_is_read_as_windows_1252(text):
    assert decode(text.encode() + b" na\xefve") == text + " naïve"


def test_a_stray_nul_or_nul_padding_does_not_make_text_binary():
    for text in (GERMAN + "\0" + GERMAN, GERMAN + "\0" * 4000):
        assert decode(text.encode()) == text


def test_a_sample_may_end_inside_a_character():
    assert detect_encoding("café".encode()[:-1], complete=False) == "utf-8"
    assert detect_encoding(RUSSIAN.encode("utf-16-be")[:-1], complete=False) == "utf-16-be"


def test_proof_outranks_the_user_who_outranks_a_declaration():
    assert decode("é".encode(), override="cp1251", declared="koi8-r") == "é"
    assert decode("é".encode("utf-16"), override="cp1251") == "é"
    assert decode(b"\xe9", override="cp1251", declared="koi8-r") == "й"
    assert decode(b"\xe9", declared="koi8-r") == "И"
    assert decode("すごい".encode("utf-16-le"), override="utf-16") == "すごい"


@pytest.mark.parametrize("declared", ["utf-8", "us-ascii", "utf-16", "no-such", "hex", "idna", "a\0b"])
def test_a_false_declaration_is_ignored(declared):
    assert decode(RUSSIAN.encode("cp1251"), declared=declared) == RUSSIAN


def test_an_unknown_override_is_a_usage_error():
    with pytest.raises(UsageError, match="--encoding"):
        decode(b"text", override="klingon")


BINARIES = {
    "png": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1" + b"a comment " * 500,
    "executable": b"\x7fELF\2\1\1" + bytes(200),
    "zeros": bytes(5000),
    "table": struct.pack("<500H", *range(500)),
    "false mark": b"\xff\xfe" + random.Random(0).randbytes(4000),
    **{f"random {size}": random.Random(size).randbytes(size) for size in (200, 1000, 100_000)},
}


@pytest.mark.parametrize("kind", BINARIES)
@pytest.mark.parametrize("override", [None, "latin-1"])
def test_binary_data_is_refused(kind, override):
    with pytest.raises(UnreadableError) as caught:
        decode(BINARIES[kind], override=override)
    assert caught.value.reason == Reason.BINARY


JAPANESE = "川にかかる橋は三月に開通します。"


@pytest.mark.parametrize(
    ("data", "label", "expected"),
    [
        (JAPANESE.encode("euc_jp") + b"\xad\xa1\xfc\xe2\xa1\xc1", None, JAPANESE + "①髙～"),
        (b"\x1b$B-!\x1b(I1\x1b(B", "iso-2022-jp", "①ｱ"),
        (
            "我哋今日去邊度食飯？佢話嗰間餐廳啲嘢好好食。".encode("big5hkscs"),
            None,
            "我哋今日去邊度食飯？佢話嗰間餐廳啲嘢好好食。",
        ),
        (b"\xc6\xa1\xa3\xe1\x87\x7a\xa1\x45", "big5", "①€㡵‧"),
        (b"\x80\xb4\xf3\xa8\xbc", "gb2312", "€大ḿ"),
        (b"\xae\xc1", "koi8-ru", "ўа"),
        (b"\xf9\xec\xe5\xed", "iso-8859-8-i", "שלום"),
        (b"\x80\xa1", "iso-8859-11", "€ก"),
    ],
)
def test_legacy_encodings_are_read_as_browsers_read_them(data, label, expected):
    assert decode(data, declared=label) == expected
