"""What in the name of a file or a folder says that it is the copy."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

NAMED, TEMPORARY = "named as a copy", "in a folder of temporary files or rubbish"
_COPIED = "in a folder named as a copy"
_BACKUPS, _DOWNLOADS, _OLD = "in a folder of backups", "in a folder of downloads", "in a folder of old files"

# What Windows, macOS and their users write. Case and accents do not count, and "_" stands for a space.
_WORDS = {
    NAMED: "copy kopie copia copie kopia kopi kopio kopija kopya másolat másolata копия копія αντίγραφο "
    "αντιγραφή עותק نسخة salinan bản_sao สำเนา 副本 複製 拷貝 拷贝 コピー 복사본 사본",
    _BACKUPS: "back_?ups? backupdb bak bkp (daten)?sicherung(en)? sicherungskopien? sauvegardes? respaldos? "
    "copias?_de_(seguridad|segurança) copie?_di_sicurezza reservekopie(ën)? säkerhetskopi(a|or) "
    "sikkerheds?kopi(er)? sikkerhetskopi(er)? varmuuskopiot? kopi[ae]_zapasow[ae] záloh[ay] yedek(ler)? "
    "biztonsági_mentés резервн(ая|ые|а|і)_коп[иі][яиї] б[эе]капы? גיבוי 备份 備份 バックアップ 백업",
    _DOWNLOADS: "downloads? téléchargements? descargas? scaricati transferências nedladdningar hämtade_filer "
    "hämtningar nedlastinger overførsler lataukset ladatut_tiedostot pobrane stažené_soubory letöltések "
    "indirilenler descărcări загрузки завантаження λήψεις הורדות التنزيلات 下载 下載 "
    "下載項目 ダウンロード 다운로드",
    _OLD: "old alte?s? veraltet ancien(ne)?s? vieux antig[uo][oa]?s? antigas? viej[oa]s? vecchi[oae]? oude? "
    "gammalt? gamla gammel gamle vanhat? stare eski régi стар(ое|ые|ый) 旧 旧文件 舊 古い",
    TEMPORARY: "te?mp temporary temporäre? temporaires? temporane[io] temporários? temporales tijdelijke? "
    "tymczasowe caches? trash recycle_bin recycler papierkorb corbeille papelera cestino lixeira prullenbak "
    "papperskorg kosz корзина временн(ое|ые) 临时 临时文件 回收站 ゴミ箱 一時ファイル 휴지통 임시",
}
# Words that leave a mark a mark: "Old files" is one, and "Old Town" is not.
_FILLERS = (
    "my files? stuff things versions? data documents? docs photos pictures projects work folders? laptop pc "
    "mac computer phone desktop drive disk server dateien daten sachen versionen dokumente fotos fichiers "
    "archivos documentos arquivos bestanden filer pliki файлы usb iphone external hdd nas"
)


def folded(name: str) -> str:
    """Without case and accents, however these were composed."""
    name = name.casefold()
    return name if name.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(folded(words).split()).replace('_', '[ _-]')})"


_COPY, _LETTER = _any_of(_WORDS[NAMED]), r"[^\W\d_\u0e00-\u0eff\u3040-\u9fff]"  # of a script with spaces
_CONFLICT = _any_of("conflict konflikt conflit конфликт 競合 冲突 衝突 충돌")
_SPARE = _any_of(" ".join(_WORDS[why] for why in (NAMED, _BACKUPS, _OLD)))
_OF, _DATE = r"[ _](?:of|from|vo[nm]|de|di|van|av|af|-)[ _]", r"[ _\d-]*\)?$"
# Only a program, or someone who makes a copy, writes these.
_SURE = re.compile(
    rf"(?: [-\u2013—] |[の的]){_COPY} ?\d?$|[ _]{_COPY} \d\d?$| ?\((?:another |\d\w+ )?{_COPY} ?\d?\)$"
    rf"|^{_COPY}(?: \(\d+\))?{_OF}|^backup of |[._](?:sync-)?conflict-\d[\w-]*"
    rf"| ?\((?=[^()]*{_CONFLICT})(?=[^()]*(?:{_COPY}|\d\d))[^()]*\)"
)
_SURE_NUMBER = re.compile(r"(?<=\S)(?: |(?<!\d))\(\d{1,3}\)$")
# These are also in "Signed copy" and "Section 12(1)". The last two are the computers that OneDrive names.
_LIKELY = re.compile(
    rf"(?<=.) ?(?:\(\d{{1,3}}\)|\[\d\]|\([^()]*(?:{_CONFLICT}|{_COPY}) ?\d?\))$|^(?:{_COPY}|复件)[ _~-]+"
    rf"|(?<=.)[ _.(-]*(?:(?<!{_LETTER})|(?!{_LETTER})){_SPARE}{_DATE}"
    r"|-(?:desktop|laptop)-\w{7,8}(?:-\d+)?$|-[^-]*\b(?:macbook|imac)\b[^-]*(?:-\d+)?$"
)
_SPARE_ENDING = re.compile(r"(?<=.)(?:\.(?:bak|backup|old|orig|tmp)\d?|~)$")
_FILLER = re.compile(rf"(?<!\S){_any_of(_FILLERS)}(?!\S)")
_PLACES = {
    why: re.compile(rf"(?<!{_LETTER}){_any_of(words)}(?!{_LETTER})")
    for why, words in _WORDS.items()
    if why != NAMED
}


class Mark(NamedTuple):
    why: str
    path: str  # of the file or folder that bears it
    namesakes: tuple[str, ...] = ()  # if any, it counts only where a twin has such a folded name or path


@lru_cache(1 << 12)
def _peeled(name: str, is_number_sure: bool = False) -> list[tuple[str, bool]]:
    """For each mark, what is left of the name and whether it is sure. A copy's copy is marked twice."""
    marks = []
    while ending := _SPARE_ENDING.search(name):
        marks.append((name := name[: ending.start()], True))
    stem = re.sub(r"(?<=.)(?:\.tar)?\.\w{1,15}$", "", name)
    extension = name[len(stem) :]
    while (
        found := _SURE.search(stem) or (is_number_sure and _SURE_NUMBER.search(stem)) or _LIKELY.search(stem)
    ):
        stem = stem[: found.start()] + stem[found.end() :]
        marks.append((stem + extension, found.re is not _LIKELY))
    return marks


def plain_name(name: str) -> str:
    """Without the marks that are words. A number in brackets may tell two invoices apart."""
    name = folded(name)
    return name if re.search(r"\(\d+\)", name) else [(name, True), *_peeled(name)][-1][0]


def file_marks(path: str, is_in_series: bool) -> Iterator[Mark]:
    name = folded(path.rpartition("/")[2])
    for rest, is_sure in _peeled(name, not is_in_series):
        yield Mark(NAMED, path, () if is_sure else (rest,))
    # Finder calls a second "plan.pdf" "plan 2.pdf", but people name chapters so too.
    if " " in name and (beside := re.sub(r" \d(?=\.\w+$)", "", path)) != path:
        yield Mark(NAMED, path, (folded(beside),))


def _places(name: str) -> set[tuple[str, str]]:
    """Each kind that a folder's name tells of, with the rest of the name if that may change the meaning."""
    words = rest = " ".join(_FILLER.sub("", re.sub(r"[\d\s_.,()\[\]$#~!-]+", " ", name)).split())
    found, places = {why: word for why, pattern in _PLACES.items() if (word := pattern.search(words))}, set()
    for why in found:
        rest = _PLACES[why].sub("", rest).strip()
    for why, word in found.items():
        own, is_last = re.escape(word[0]), word.end() == len(words)
        is_tag = re.search(rf"(?<!year)(?<!years)(?:[_.(-]|- ){own}{_DATE}", name)  # "site_old"
        is_dated = why == _BACKUPS and re.search(rf"\d\d|{own}{_OF}", name)
        if is_tag or is_dated or not rest or (is_last and why in (_BACKUPS, _DOWNLOADS)):
            places.add((why, ""))
        elif is_last or why in (_BACKUPS, _OLD):  # "Temp staff" is none, even beside "Staff"
            places.add((why, rest))
    return places


@lru_cache(1 << 14)
def folder_marks(folder: str) -> tuple[Mark, ...]:
    """Its own, and those of the folders above it."""
    marks, names = list[Mark](), folder.split("/")
    for end, name in enumerate(names, 1):
        for why, namesakes in _own_marks(folded(name)):
            # "Backup Anna" holds folders that are also elsewhere, and "Backup strategy" does not.
            inner = map(folded, names[end:] if namesakes and why == _BACKUPS else ())
            marks.append(Mark(why, "/".join(names[:end]), (*namesakes, *inner)))
    return tuple(marks)


@lru_cache(1 << 12)
def _own_marks(name: str) -> list[tuple[str, tuple[str, ...]]]:
    sure = {place for place in _places(name) if not place[1]}
    # In "Copia de seguridad" the first word is a part of the place, and no mark of its own.
    peeled = [each for each in _peeled(name) if sure <= _places(each[0])]
    places = sorted(_places(peeled[-1][0] if peeled else name))
    marks = [*places, *((_COPIED, "" if is_sure else rest) for rest, is_sure in peeled)]
    return [(why, (rest,) if rest else ()) for why, rest in marks]


def is_catch_all(name: str) -> bool:
    """Whether files of all kinds land in a folder of this name."""
    return name in ("desktop", "documents") or any(
        (why, ()) in _own_marks(name) for why in (_DOWNLOADS, TEMPORARY)
    )
