"""Cells as text, and the words that tables use for totals, remarks and kinds of column."""

import re
import unicodedata
from datetime import date, datetime
from functools import lru_cache

Cell = str | float
"""Text as it was typed, or a number that a spreadsheet stored as one. Dates are ISO text. Blank is ""."""

DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-"))
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad\x1a\x00"))
_FOOTNOTE_MARK = re.compile(r"(?<=[^\s*†‡])\s?[*†‡⁰¹²³⁴-⁹ᵃ-ᶻ⁽⁾]{1,4}\)?$")
_TOTALS = r"(?:grand |sub ?)?(?:totals?|totale|totaal|totaux|jumlah|jml|gesamt|insgesamt|sum|итого|всего)"
_TOTAL_LABEL = re.compile(
    rf"{_TOTALS}(?: .*)?|.* (?:total|subtotal|average)|overall|semua(?: .*)?|seluruh(?:nya| .*)?"
    r"|all(?: (?:ages|years|months|weeks|regions|areas|districts|states|provinces|counties|countries|sites))?"
    r"|keseluruhan|average|mean|median|rata rata|rerata|[合總总][計计]|[總总][數数]"
)
_TOTAL_WORD = re.compile(rf"\b(?:{_TOTALS}|all|both|overall|semua|seluruh|l p|所有|[合總总][計计])\b")

_KINDS = {
    "year": "year years yr tahun thn año ano année annee jahr anno",
    "quarter": "quarter qtr triwulan kuartal trimestre quartal",
    "month": "month months bulan bln mes mês mois monat",
    "week": "week weeks wk epiweek isoweek yearweek minggu pekan semana semaine woche",
    "date": "date dates tanggal tgl fecha datum",
    "day": "day days hari dia día jour tag",
    "time": "time t period periode waktu",
    "region": "region state states province provinsi propinsi district kabupaten kab kota kecamatan wilayah "
    "daerah county country entity area location city municipality puskesmas",
    "population": "population pop penduduk populasi cohort kohort denominator inhabitants población",
    "code": "code kode id no nomor fips icd rank index",
    "scaled": "thousand thousands million millions ribu ribuan juta 000 000s 1000 rate per percent persen",
    "cumulative": "cumulative cum cumul kumulatif akumulasi acumulados",
    "cases": "cases case kasus count counts incidence incidences new confirmed casos cas fälle penderita",
    "deaths": "deaths death kematian meninggal mortality died dead muertes óbitos décès",
    "level": "prevalence active current currently bed infected infectious ill sick hospitalised hospitalized",
    "end": "end ending ended akhir",
}
_TIME_QUALIFIERS = frozenset(
    "of the ke no number calendar epi iso mmwr report reported onset diagnosis start end ending".split()  # noqa: SIM905
)
_KIND_WORDS = {kind: frozenset(words.split()) for kind, words in _KINDS.items()}


def text_of(value: object) -> str:
    """A value as a person would type it, on one line with single spaces."""
    if isinstance(value, str) and value.isascii() and value.isalnum():  # most cells, and much quicker
        return value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, date):
        return value.isoformat()
    return unicodedata.normalize("NFC", " ".join(str(value).translate(_INVISIBLE).split()))


def unmarked(text: str) -> str:
    """Text without a footnote mark at its end."""
    return _FOOTNOTE_MARK.sub("", text)


@lru_cache(maxsize=2**16)
def fold(cell: Cell) -> str:
    """What is left of a cell when case, padding, footnote marks and typography are set aside."""
    if isinstance(cell, str) and cell.isascii() and cell.isalnum():
        return cell.lower()
    text = unicodedata.normalize("NFKC", unmarked(text_of(cell)))
    return text.translate(DASHES).replace("’", "'").casefold()


@lru_cache(maxsize=2**16)
def words(cell: Cell) -> str:
    """The words of a cell in lower case, whether spaces, punctuation or capitals set them apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text_of(cell))
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


@lru_cache(maxsize=2**16)
def region_key(cell: Cell) -> str:
    """One key for Kulon Progo, KULONPROGO and Kulon-Progo. Marks inside a code such as 34.01 stay."""
    return re.sub(r"(?<!\d)[\s.,'_-]+|[\s.,'_-]+(?!\d)", "", fold(cell)) or fold(cell)


def names_a(kind: str, heading: str) -> bool:
    """Whether a heading has a word for this kind of column."""
    return not _KIND_WORDS[kind].isdisjoint(words(heading).split())


def is_time_heading(heading: str) -> bool:
    """Whether a heading says only that its column holds times: "Year", but not "Cases per year"."""
    times = [_KIND_WORDS[kind] for kind in ("year", "quarter", "month", "week", "date", "day", "time")]
    rest = set(words(heading).split()).difference(*times)
    return rest <= _TIME_QUALIFIERS and len(rest) < len(set(words(heading).split()))


def is_total(cell: Cell) -> bool:
    """Whether a cell labels a row or column that summarises others."""
    if not isinstance(cell, str):
        return False
    label = words(cell)
    return bool(_TOTAL_LABEL.fullmatch(label)) or label.replace(" ", "") in ("total", "jumlah")


def total_words(heading: str) -> set[str]:
    """The words of a heading that may mark a total, as in Age_Total or IncidencesAllAges."""
    return set(_TOTAL_WORD.findall(words(heading)))
