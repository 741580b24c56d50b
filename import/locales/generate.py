#!/usr/bin/env python3
"""Writes src/time/cldr.txt: the words and digits that the world's locales put in a time.

usage: pip install babel==2.18.0 && import/locales/generate.py
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

from babel import Locale, localedata
from babel.core import get_cldr_version

HEADER = """\
# Written by import/locales/generate.py from the Unicode Common Locale Data Repository, version {}.
# Copyright Unicode, Inc., under the Unicode License v3: https://www.unicode.org/license.txt
#
# Each line is a sort, a tab, and its entries between bars. A sort of twelve letters is a part of
# the day. It tells whether 12, 1, 2 ... 11 o'clock is then before noon (a), after it (p), or
# either (?).
"""
HALVES = {"am": range(12), "pm": range(12, 24), "midnight": range(1), "noon": range(12, 13)}
AM_AND_PM = [frozenset(HALVES["am"]), frozenset(HALVES["pm"])]


class Meaning(NamedTuple):
    """What a phrase says in one language."""

    language: str
    is_well_kept: bool
    hours: frozenset[int]


def fold(phrase: str) -> str:
    """As src/time/locale.rs compares phrases."""
    lower = unicodedata.normalize("NFC", phrase.lower())
    return "".join(c for c in lower if unicodedata.category(c)[0] in "LM")


def rules(locale: Locale) -> dict[str, list[dict[str, int]]]:
    """When each part of the day begins and ends. Only the better-kept locales have these."""
    return dict(locale.day_period_rules.get(None, {}))


def hours(locale: Locale, period: str) -> set[int]:
    if period in HALVES:
        return set(HALVES[period])
    covered: set[int] = set()
    for rule in rules(locale).get(period, []):
        if "from" in rule:
            start, end = rule["from"] // 3600, rule["before"] // 3600
            covered |= {hour % 24 for hour in range(start, end if end > start else end + 24)}
    return covered


def periods(locale: Locale) -> Iterator[tuple[str, set[int]]]:
    # No stamp has the narrow forms, which are mostly single letters.
    for context, width in product(("format", "stand-alone"), ("abbreviated", "wide")):
        for period, name in locale.day_periods.get(context, {}).get(width, {}).items():
            if fold(name) and (covered := hours(locale, period)):
                yield fold(name), covered


def half(hour: int, meanings: set[Meaning]) -> str:
    """Locales draw a period's edges differently, so the reading nearest to one of them wins."""
    meanings = {meaning for meaning in meanings if meaning.is_well_kept} or meanings
    # Far more phones write "am" and "pm" than other parts of the day.
    meanings = {meaning for meaning in meanings if meaning.hours in AM_AND_PM} or meanings

    def distance(hour: int, covered: frozenset[int]) -> int:
        return min(min((hour - own) % 24, (own - hour) % 24) for own in covered)

    def rank(hour: int) -> tuple[int, int]:
        distances = [distance(hour, meaning.hours) for meaning in meanings]
        return min(distances), -distances.count(0)

    before, after = rank(hour), rank(hour + 12)
    return "a" if before < after else "p" if after < before else "?"


def fillers(locale: Locale) -> Iterator[str]:
    """The fixed words in the patterns of short dates and of clocks."""
    clocks = [locale.datetime_skeletons[name] for name in ("Bhm", "hm", "hms", "Hm", "Hms")]
    for pattern in [locale.date_formats["short"], locale.datetime_formats["short"], *clocks]:
        for quoted, bare in re.findall(r"'([^']*)'|([^'A-Za-z]+)", str(pattern)):
            yield from filter(None, map(fold, (quoted or bare).split()))


def main() -> None:
    meanings: defaultdict[str, set[Meaning]] = defaultdict(set)
    sorts: defaultdict[str, set[str]] = defaultdict(set)
    for locale in map(Locale.parse, localedata.locale_identifiers()):
        for phrase, covered in periods(locale):
            meanings[phrase].add(Meaning(locale.language, bool(rules(locale)), frozenset(covered)))
        sorts["filler"].update(fillers(locale))
    for phrase, senses in meanings.items():
        sorts["".join(half(hour, senses) for hour in range(12))].add(phrase)
    characters = map(chr, range(0x80, 0x1F000))
    sorts["zero"] = {c for c in characters if unicodedata.decimal(c, None) == 0}
    lines = [f"{sort}\t{'|'.join(sorted(entries))}\n" for sort, entries in sorted(sorts.items())]
    table = Path(__file__).parent.parent / "src/time/cldr.txt"
    table.write_text(HEADER.format(get_cldr_version()) + "".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
