"""Numbers and dates as people write them. A whole column is read at once, since `1,200` or `03/04/2021` is
settled only by the values around it."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser

from lshdedup import arrays

_NO_VALUE = r"(?i)^(|[-–—?]+|n/?a|n\.a\.|nan|nat|null|none|unknown|#[a-z/0]+[!?]?)$"
_CURRENCY = r"(?i:[a-z]{0,2}\p{Sc}|usd|eur|gbp|chf|jpy|cny|inr|cad|aud|sek|nok|dkk|pln|kr\.?|zł|rs\.?|kč)"
_DIGITS = r"((\d+|[1-9]\d{{0,2}}([{0}\pZ'’]\d{{2,3}})*[{0}\pZ'’]\d{{3}})([{1}]\d*)?|[{1}]\d+)([eE][-+]?\d+)?"
_MINUTES = r"^(?P<before>[^:]*\d):(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:\.\d+)?))?(?P<after>.*)$"
# Without a year it is no date, and `1.2.10` is a version.
_HAS_YEAR = r"^.{0,40}(\d{4}|\d[/-]\d\d?[/-]\d\d|\d\d\.\d\d\.\d\d|\pL{3}\.?[ -]\d\d).{0,40}$"
_DAY_OR_MONTH = re.compile(r"\D*\d\d?([/-])\d\d?\1\d")
_MISLEADING = re.compile(r"\(.*\)$|(GMT|UTC)(?=[-+])|(?<=\d)\.(?= |$)")  # dateutil takes GMT+1 for -01:00
_HOURS = re.compile(r"(\d+):00")
_ZONES = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONES |= {"BST": 1, "CET": 1, "CEST": 2}
_MONTHS = """jan january januar janvier janv enero ene gennaio gen januari janeiro
    feb february februar février févr febrero febbraio februari fevereiro fev
    mar march märz mär mrz mars marzo maart mrt março
    apr april avril avr abril abr aprile
    may mai mayo maggio mag mei maio
    jun june juni juin junio giugno giu junho
    jul july juli juillet juil julio luglio lug julho
    aug august août agosto ago augustus
    sep sept september septembre septiembre settembre set setembro
    oct october oktober okt octobre octubre ottobre ott outubro out
    nov november novembre noviembre novembro
    dec december dezember dez décembre déc diciembre dic dicembre dezembro"""


class _Words(parser.parserinfo):
    MONTHS = [tuple(line.split()) for line in _MONTHS.splitlines()]  # noqa: RUF012
    JUMP = [*parser.parserinfo.JUMP, "de", "er", "um", "à", "uhr", "年", "月", "日"]  # noqa: RUF012


class Quantities(NamedTuple):
    kind: str  # "numbers" or "dates"
    values: np.ndarray  # NaN where there is none. Dates are in seconds since 1970, in UTC unless they say
    unread: int | None = None  # the position of a value that is of another kind
    ambiguous: int | None = None  # that of one whose other reading would change the order


def quantities(texts: pa.Array) -> Quantities | None:
    """None unless at least half of the texts that have a value are numbers, or dates."""
    try:
        texts = texts.cast(pa.large_string())
    except pa.ArrowInvalid:
        return None
    with suppress(pa.ArrowInvalid):
        if not texts.null_count:
            return Quantities("numbers", arrays.to_numpy(texts.cast(pa.int64())))
    texts = pc.utf8_trim_whitespace(texts)
    has_value = ~(arrays.null_mask(texts) | arrays.matches(texts, _NO_VALUE))
    found = _settled("numbers", has_value, _numbers(texts, ",", "."), _numbers(texts, ".", ","))
    if found.unread is not None:
        dates = _settled("dates", has_value, *_dates(texts))
        found = min(found, dates, key=lambda each: int(np.isnan(each.values).sum()))
    return found if 2 * np.count_nonzero(~np.isnan(found.values)) >= has_value.sum() else None


def _settled(kind: str, has_value: np.ndarray, usual: np.ndarray, other: np.ndarray) -> Quantities:
    """Of two readings. A value that has only one of them speaks for it."""
    not_usual, not_other = np.isnan(usual), np.isnan(other)
    for_usual, for_other = (not_other & ~not_usual).sum(), (not_usual & ~not_other).sum()
    usual, other = np.where(not_usual, other, usual), np.where(not_other, usual, other)
    is_ambiguous = (usual != other) & ~np.isnan(usual) & (bool(for_usual) == bool(for_other))
    if is_ambiguous.any() and np.array_equal(usual.argsort(stable=True), other.argsort(stable=True)):
        is_ambiguous[:] = False
    examples = (np.isnan(usual) & has_value, is_ambiguous)
    unread, ambiguous = (int(each.argmax()) if each.any() else None for each in examples)
    return Quantities(kind, other if for_other > for_usual else usual, unread, ambiguous)


def _numbers(texts: pa.Array, thousands: str, point: str) -> np.ndarray:
    around = rf"(?:[-−+()%\pZ]|{_CURRENCY})*"
    fits = arrays.matches(texts, f"^{around}{_DIGITS.format(thousands, point)}{around}$")
    own, numbers = texts.filter(arrays.from_numpy(fits)), np.full(len(texts), np.nan)
    digits = pc.replace_substring_regex(own, rf"^{around}|{around}$|[{thousands}\pZ'’]", "")
    numbers[fits] = arrays.to_numpy(pc.replace_substring(digits, point, ".").cast(pa.float64()))
    numbers[arrays.matches(texts, r"^\D*[-−(]|[^.,][-−]$")] *= -1  # as accountants write it, too
    numbers[arrays.matches(texts, "%")] /= 100
    for pattern, number in {"true|yes": 1, "false|no": 0, r"\+?inf": np.inf, "-inf": -np.inf}.items():
        numbers[arrays.matches(texts, f"(?i)^({pattern})$")] = number
    return numbers


def _dates(texts: pa.Array) -> np.ndarray:
    """With the month first, and with the day first. Python sees each hour once, and no minutes."""
    for unit, zone in product(("us", "ns"), (None, "UTC")):
        with suppress(pa.ArrowInvalid):
            if not texts.null_count:
                ticks = arrays.to_numpy(texts.cast(pa.timestamp(unit, zone)).cast(pa.int64()))
                return np.array([ticks, ticks], np.longdouble) / (1e6 if unit == "us" else 1e9)
    fits, dates = arrays.matches(texts, rf"{_HAS_YEAR}|^\d+:\d\d"), np.full((2, len(texts)), np.nan)
    own = texts.filter(arrays.from_numpy(fits))
    hours = pc.replace_substring_regex(own, _MINUTES, r"\1:00\4").dictionary_encode()
    reader = parser.parser(_Words())
    readings = np.array([_readings(reader, text) for text in hours.dictionary.to_pylist()]).reshape(-1, 2)
    dates[:, fits] = readings[arrays.to_numpy(hours.indices)].T
    has_clock = arrays.matches(texts, _MINUTES)
    _, minutes, seconds, _ = pc.extract_regex(texts.filter(arrays.from_numpy(has_clock)), _MINUTES).flatten()
    for part, step in ((minutes, 60), (pc.utf8_lpad(seconds, 1, "0"), 1)):
        dates[:, has_clock] += step * arrays.to_numpy(part.cast(pa.float64()))
    return dates


def _readings(reader: parser.parser, text: str) -> tuple[float, float]:
    if duration := _HOURS.fullmatch(text):
        return (float(duration[1]) * 3600,) * 2
    try:
        moment = reader.parse(
            _MISLEADING.sub("", text),
            datetime(1970, 1, 1),
            dayfirst=bool(re.match(r"\D*\d\d?\.\d\d?\.", text)),  # nobody puts the month first with points
            tzinfos=lambda name, offset: _ZONES.get(name, 0) * 3600 if offset is None else offset,
        )
        seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, ArithmeticError):
        return np.nan, np.nan
    if not _DAY_OR_MONTH.match(text):
        return seconds, seconds
    if moment.day <= 12:
        return seconds, seconds + (
            moment.replace(month=moment.day, day=moment.month) - moment
        ).total_seconds()
    return (np.nan, seconds) if int(re.findall(r"\d+", text)[0]) > 12 else (seconds, np.nan)
