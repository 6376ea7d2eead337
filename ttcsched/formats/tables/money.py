"""Prices, whose cell or header may state a currency, a multiple such as k or cents, and what the price is for."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from ttcsched.formats.tables.cells import SECONDS_IN, Style, number

_CODES = "USD EUR GBP JPY CNY CHF CAD AUD NZD SGD HKD INR KRW SEK NOK DKK BRL MXN ZAR PLN".split()  # noqa: SIM905
_DOLLARS = "USD CAD AUD NZD SGD HKD MXN"
_MEANS = {code.casefold(): code for code in _CODES} | {
    word: codes
    for codes, words in {
        _DOLLARS: "$ dollar dollars",
        "USD": "us$ 美元",
        "CAD": "c$ ca$",
        "AUD": "a$ au$",
        "EUR": "€ euro euros 欧元",
        "GBP": "£ pound pounds",
        "JPY CNY": "¥",
        "JPY": "yen 円 日元",
        "CNY": "rmb yuan 元 人民币",
        "INR": "₹",
        "KRW": "₩",
    }.items()
    for word in words.split()
}
"""The currencies that each sign or word can stand for."""
_MULTIPLES = {"k": 1000, "thousand": 1000, "thousands": 1000, "000": 1000, "千": 1000, "万": 10_000}
_MULTIPLES |= {"million": 10**6, "millions": 10**6}
_HUNDREDTHS = ("cent", "cents", "ct", "¢", "pence")
_CONTACTS = ("contact", "pass", "次", "圈")
_AMOUNT = re.compile(r"([^\d.,#+−-]*?)\s*([+−-]?[\d.,](?:[\d.,' ]*\d)?(?:[eE][+-]?\d+)?\.?)\s*(\D*)")


class Price(NamedTuple):
    amount: float | Fraction
    """A fraction only where no decimal is exact, as for 100 an hour."""
    currency: str


class Unit(NamedTuple):
    currency: str = ""
    multiple: Fraction | None = None
    per_s: int | None = None
    """The time that the price is for, or 0 for a contact."""
    doubtful: str = ""
    """Words that were not understood."""


def per_minute(cell: Any, style: Style) -> Price:
    return _price(cell, style, 60)


def per_contact(cell: Any, style: Style) -> Price:
    return _price(cell, style, 0)


def unit_of(text: str, per_s: int) -> Unit:
    """Read a unit such as USD, k$ or EUR/h, of a price for ``per_s`` seconds. Raise ValueError if it does not suit."""
    unit = Unit()
    spaced = unicodedata.normalize("NFKC", text).replace("每", " / ")
    words = re.findall(r"/|[a-zA-Z]+\$?|[^\s/()\[\],'a-zA-Z]+", spaced)
    for before, word in zip(["", *words], words, strict=False):
        if word.casefold() in (*SECONDS_IN, *_CONTACTS) and (word not in ("M", "m", "分") or before == "/"):
            unit = unit._replace(per_s=SECONDS_IN.get(word.casefold(), 0))
        elif before.casefold() in ("/", "per") or word == "M":
            raise ValueError(f"{text!r} is not a unit of a price; give it for a minute, an hour or a contact")
        elif word.casefold() not in ("/", "per", "in", "of"):
            unit = _with_word(unit, word)
    if unit.per_s is not None and bool(unit.per_s) != bool(per_s):
        raise ValueError(f"{text!r} does not suit a price for each {'minute' if per_s else 'contact'}")
    return unit


def is_currency(word: str) -> bool:
    return word.casefold() in _MEANS


def clashes(currencies: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str, str]]:
    """Yield the first position of each currency that cannot be an earlier one, with both currencies."""
    possible = set[str]()
    first = ""
    seen = set[str]()
    for position, currency in currencies:
        if currency and currency not in seen:
            seen.add(currency)
            meanings = _meanings(currency)
            if first and not possible & meanings:
                yield position, currency, first
            elif not first or meanings < possible:
                possible = meanings
                first = currency


def _meanings(currency: str) -> set[str]:
    return set(_MEANS[currency.casefold()].split()) if is_currency(currency) else {currency.upper()}


def _with_word(unit: Unit, word: str) -> Unit:
    key = word.casefold()
    if key in _HUNDREDTHS:
        return unit._replace(multiple=Fraction(1, 100))
    if key in _MULTIPLES:
        return unit._replace(multiple=Fraction(_MULTIPLES[key]))
    if key in _MEANS or re.fullmatch("[A-Z]{3}", word):
        vaguer = unit.currency and (key not in _MEANS or _meanings(unit.currency) < _meanings(word))
        return unit if vaguer else unit._replace(currency=word)
    if key[0] in _MULTIPLES and (key[1:] in _MEANS or re.fullmatch("k[A-Z]{3}", word)):
        return unit._replace(currency=word[1:], multiple=Fraction(_MULTIPLES[key[0]]))
    return unit._replace(doubtful=f"{unit.doubtful} {word}".strip())


def _price(cell: Any, style: Style, per_s: int) -> Price:
    """Read a price for ``per_s`` seconds, or with 0 for a contact. The cell's unit counts before the header's."""
    stated_unit = ""
    stated_number = cell
    if isinstance(cell, str) and (parts := _AMOUNT.fullmatch(unicodedata.normalize("NFKC", cell).removeprefix("'"))):
        before, stated_number, after = parts.groups()
        stated_unit = f"{before} {after}"
    own = unit_of(stated_unit, per_s)
    header = unit_of(style.money_unit, per_s)
    if own.doubtful:
        raise ValueError(f"{cell!r} is not a price such as 22, 22 USD or 1200 EUR/h")
    amount = Fraction(str(number(stated_number, style))) * (own.multiple or header.multiple or 1)
    if per_s:
        amount *= Fraction(per_s, own.per_s or header.per_s or per_s)
    return Price(_simplest(amount), own.currency or header.currency)


def _simplest(amount: Fraction) -> float | Fraction:
    if amount.denominator == 1:
        return int(amount)
    return float(amount) if Fraction(str(float(amount))) == amount else amount
