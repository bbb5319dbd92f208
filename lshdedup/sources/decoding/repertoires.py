"""Where Python's codecs fall short of what programs really write under a label, and browsers read."""

SUPERSETS = {
    "ascii": "utf-8",
    "utf-8-sig": "utf-8",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "iso8859-11": "cp874",
    "tis-620": "cp874",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "big5": "big5hkscs",
    "cp950": "big5hkscs",
    "shift_jis": "cp932",
    "iso2022_jp": "iso2022_jp_ext",
    "euc_kr": "cp949",
}
_LABELS = {
    "big5": "cn-big5 x-big5",
    "cp874": "dos-874",
    "cp932": "windows-31j",
    "euc_jp": "cseucpkdfmtjapanese",
    "euc_kr": "cseuckr csksc56011987 iso-ir-149 ks_c_5601-1989 ksc_5601",
    "gbk": "csgb2312 gb_2312 gb_2312-80",
    "iso8859-6": "csiso88596e csiso88596i iso-8859-6-e iso-8859-6-i",
    "iso8859-8": "csiso88598e csiso88598i iso-8859-8-e iso-8859-8-i logical visual",
    "koi8-r": "koi koi8",
    "koi8-u": "koi8-ru",
    "mac_cyrillic": "mac-ukrainian",
    "mac_roman": "csmacintosh mac",
}
PYTHON_NAMES = {label: name for name, labels in _LABELS.items() for label in labels.split()}

# What Python gives for some codes, and what browsers give.
_JIS_SYMBOLS = "〜‖−¢£¬", "～∥－￠￡￢"
_VARIANTS = {
    "euc_jp": _JIS_SYMBOLS,
    "iso2022_jp_ext": _JIS_SYMBOLS,
    "big5hkscs": ("•､‾∼♁☉¥¢£", "‧﹑¯～⊕⊙￥￠￡"),
    "koi8-u": ("╝╬", "ўЎ"),
    "gb18030": (
        "\ue5e5\ue78d\ue78e\ue78f\ue790\ue791\ue792\ue793\ue794\ue795\ue796"
        "\ue7c7\ue81e\ue826\ue82b\ue82c\ue832\ue843\ue854\ue864",
        "\u3000︐︒︑︓︔︕︖︗︘︙ḿ龴龵龶龷龸龹龺龻",
    ),
}
# What browsers know of the Hong Kong supplement, and Python does not: each code with its character.
_HONG_KONG = """
877a㡵 877b𡵓 877c𣚞 877d𦀡 877e㻬 87a1𥣞 87a2㫵 87a3竼 87a4龗 87a5𤅡 87a6𨤍 87a7𣇪 87a8𠪊 87a9𣉞
87aa䌊 87ab蒄 87ac龖 87ad鐯 87ae䤰 87af蘓 87b0墖 87b1靊 87b2鈘 87b3秐 87b4稲 87b5晠 87b6権 87b7袝
87b8瑌 87b9篅 87ba枂 87bb稬 87bc剏 87bd遆 87be㓦 87bf珄 87c0𥶹 87c1瓆 87c2鿇 87c3垳 87c4䤯 87c5呌
87c6䄱 87c7𣚎 87c8堘 87c9穲 87ca𧭥 87cb讏 87cc䚮 87cd𦺈 87ce䆁 87cf𥶙 87d0箮 87d1𢒼 87d2鿈 87d3𢓁
87d4𢓉 87d5𢓌 87d6鿉 87d7蔄 87d8𣖻 87d9䂴 87da鿊 87db䓡 87dc𪷿 87dd拁 87de灮 87df鿋 8e69箸 8e6f簆
8e7e糎 8eab緒 8eb4縝 8ecd者 8ed0耨 8f57菁 8f69蒨 8f6e萏 8fcb覦 8fcc覩 8ffe起 906d都 907a銹 90dc靜
90f1響 91bf鼖 9244蔃 92af兙 92b0兛 92b1兝 92b2兞 92c8鍮 92d1瑹 9447浧 94ca禛 95d9邗 9644靝 96ed瀞
96fc嬨 9b76爁 9b78矗 9b7b纇 9bc6駖 9bde釔 9bec惞 9bf6澶 9c42輶 9c53侻 9c62營 9c68鄄 9c6b鷰 9c77菏
9cbc尐 9cbd秣 9cd0婧 9d57輋 9d5a筑 9dc4拐 9ea9恢 9eef痹 9efd汊 9f60鬮 9f66鼗 9fcb僭 9fd8弌 a063蠏
a077拎 a0d5瑨 a0df煢 a0e4牐 c6cf廴 c6d3无 c6d5癶 c6d7隶 c6de〃 c6df仝 fa5f倩 fa66偽 fabd包 fac5卄
fad5卿 fb48嘅 fbb8婷 fbf3幵 fbf9廐 fc4f彘 fc6c悤 fcb9撐 fce2晴 fcf1杞 fdb7沜 fdb8渝 fdbb港 fdf1煮
fe52猪 fe6f瑜 feaa瓩 fedd砉
"""
_LACKING = {("big5hkscs", bytes.fromhex(entry[:4])): entry[4:] for entry in _HONG_KONG.split()}
_LACKING |= {("gb18030", b"\x80"): "€"}


def as_browsers_spell(text: str, codec: str) -> str:
    for ours, theirs in zip(*_VARIANTS.get(codec, ("", "")), strict=True):
        text = text.replace(ours, theirs)
    return text


def missing_character(codec: str, data: bytes) -> tuple[str, int] | None:
    """The character at the start of `data`, which the codec lacks, and its size in bytes."""
    for size in (1, 2):
        if character := _LACKING.get((codec, data[:size])):
            return character, size
    if len(data) < 2:
        return None
    if codec == "big5hkscs" and 0x81 <= data[0] <= 0xFE and data[1] >= 0x40:
        return _of_windows(data[:2], "cp950")
    if codec == "iso2022_jp_ext" and all(0x21 <= byte <= 0x7E for byte in data[:2]):
        return _of_windows(_as_shift_jis(data[0] - 0x21, data[1] - 0x21), "cp932")
    if codec == "euc_jp" and all(0xA1 <= byte <= 0xFE for byte in data[:2]):
        return _of_windows(_as_shift_jis(data[0] - 0xA1, data[1] - 0xA1), "cp932")
    return None


def _of_windows(pair: bytes, codec: str) -> tuple[str, int]:
    """An unknown pair is one unknown character, or else all that follows it would be out of step."""
    text = pair.decode(codec, "replace")
    return text if len(text) == 1 else "\ufffd", 2


def _as_shift_jis(row: int, cell: int) -> bytes:
    """The same place in the Japanese table, where Windows has circled digits and more kanji."""
    lead, trail = divmod(94 * row + cell, 188)
    return bytes([lead + (0x81 if lead < 0x1F else 0xC1), trail + (0x40 if trail < 0x3F else 0x41)])
