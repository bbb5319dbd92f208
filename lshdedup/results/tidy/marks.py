"""What in the name of a file or a folder says that it is the copy."""

import re
import unicodedata
from functools import lru_cache

NAMED, TEMPORARY = "named as a copy", "in a folder of temporary files or rubbish"
_BACKUPS, _DOWNLOADS, _OLD = "in a folder of backups", "in a folder of downloads", "in a folder of old files"

# What Windows, macOS and their users write. Case and accents do not count, and "_" stands for a space.
_WORDS = {
    NAMED: "copy kopie copia copie kopia kopi kopio kopija kopya másolat másolata копия копія αντίγραφο "
    "αντιγραφή עותק نسخة salinan bản_sao สำเนา 副本 複製 拷貝 拷贝 コピー 복사본 사본",
    _BACKUPS: "back_?ups? backupdb bak bkp (daten)?sicherung(en)? sicherungskopien? sauvegardes? respaldos? "
    "copias?_de_(seguridad|segurança) copie?_di_sicurezza reservekopie(ën)? säkerhetskopi(a|or) "
    "sikkerheds?kopi(er)? sikkerhetskopi(er)? varmuuskopiot? kopi[ae]_zapasow[ae] záloh[ay] yedek(ler)? "
    "biztonsági_mentés резервн(ая|ые|а|і)_коп[иі][яиї] б[эе]капы? גיבוי 备份 備份 バックアップ 백업",
    _DOWNLOADS: "downloads? téléchargements descargas scaricati transferências nedladdningar hämtade_filer "
    "hämtningar nedlastinger overførsler lataukset ladatut_tiedostot pobrane stažené_soubory letöltések "
    "indirilenler descărcări загрузки завантаження λήψεις הורדות التنزيلات 下载 下載 "
    "下載項目 ダウンロード 다운로드",
    _OLD: "old alte?s? veraltet ancien(ne)?s? vieux antig[uo][oa]?s? antigas? viej[oa]s? vecchi[oae]? oude? "
    "gammalt? gamla gammel gamle vanhat? stare eski régi стар(ое|ые|ый) 旧 旧文件 舊 古い",
    TEMPORARY: "te?mp temporary temporär temporaires? temporane[io] temporários? tijdelijk caches? trash "
    "recycle_bin recycler papierkorb corbeille papelera cestino lixeira prullenbak papperskorg kosz "
    "корзина временн(ое|ые) 临时 临时文件 回收站 ゴミ箱 一時ファイル 휴지통 임시",
}
# Words that leave a mark a mark: "Old files" is one, and "Old Town" is not.
_FILLERS = (
    "my files? stuff things versions? data documents? docs photos pictures projects work folders? laptop pc "
    "mac computer phone desktop drive disk server dateien daten sachen versionen dokumente fotos fichiers "
    "archivos documentos arquivos bestanden filer pliki файлы"
)


def folded(name: str) -> str:
    """Without case and accents, however these were composed."""
    name = name.casefold()
    return name if name.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(folded(words).split()).replace('_', '[ _-]')})"


_COPY, _LETTER = _any_of(_WORDS[NAMED]), r"[^\W\d_\u0e00-\u0eff\u3040-\u9fff]"  # of a script with spaces
_CONFLICT = _any_of("conflict konflikt conflit конфликт 競合 冲突 衝突 충돌")
_AS_COPY = re.compile(
    rf"(?<=\S) ?\(\d{{1,3}}\)$|(?<=.)[ _.(-]*(?<!{_LETTER}){_COPY}\)?(?=[ _-]?\d{{0,2}}\)?$)"
    rf"|^{_COPY}(?: \(\d+\))?[ _](?:of|von|de|di|van|av|af|-)[ _]"
    rf"|^{_any_of('копия копія kopia kopio 复件')} "
    rf"| ?\((?=[^()]*{_CONFLICT})(?=[^()]*(?:{_COPY}|\d\d))[^()]*\)|[._](?:sync-)?conflict-\d[\w-]*"
)
_AS_SPARE = re.compile(
    rf"(?<=\w)(?<!years)[ _.(-]+{_any_of(_WORDS[_BACKUPS] + ' old')}[ _\d-]*\)?$|^backup of "
)
_SPARE_ENDING = re.compile(r"(?<=.)(?:\.(?:bak|backup|old|orig|tmp)\d?|~)$")
_FILLER = re.compile(rf"(?<!\S){_any_of(_FILLERS)}(?!\S)")
# A word for backups counts anywhere in a name. The others have more meanings, and must end it.
_PLACES = {
    why: re.compile(rf"(?<!{_LETTER}){_any_of(words)}" + (rf"(?!{_LETTER})" if why == _BACKUPS else "$"))
    for why, words in _WORDS.items()
    if why != NAMED
}


def _count(pattern: re.Pattern[str], name: str) -> tuple[str, int]:
    """What is left of the name, and how often it was marked: a copy's copy is marked twice."""
    count = 0
    while (rest := pattern.sub("", name, count=1)) != name:
        name, count = rest, count + 1
    return name, count


@lru_cache(1 << 12)
def file_marks(name: str) -> int:
    name, endings = _count(_SPARE_ENDING, folded(name))
    stem = re.sub(r"(?<=.)(?:\.tar)?\.\w{1,10}$", "", name)
    stem, copies = _count(_AS_COPY, stem)
    is_numbered = bool(copies and re.search(rf"{_COPY} \d", name))  # as in "plan copy 2"
    return endings + copies + is_numbered + _count(_AS_SPARE, stem)[1]


@lru_cache(1 << 12)
def folder_marks(name: str) -> tuple[str, ...]:
    """Each as the reason that it gives."""
    name, copies = _count(_AS_COPY, folded(name))
    words = " ".join(_FILLER.sub("", re.sub(r"[\d\s_.,()\[\]$#~!-]+", " ", name)).split())
    found = [why for why, pattern in _PLACES.items() if pattern.search(words)]
    return (*found, *["in a folder named as a copy"] * copies)


def is_catch_all(name: str) -> bool:
    """Whether files of all kinds land in a folder of this name."""
    return name in ("desktop", "documents") or not {_DOWNLOADS, TEMPORARY}.isdisjoint(folder_marks(name))
