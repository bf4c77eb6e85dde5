"""The European Central Bank: reference rates, and series from its data portal and SDMX service."""

import re

from varflow.core.series import SeriesKey
from varflow.sources.publishers.meanings import (
    CURRENCIES,
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    exchange_rate,
    overnight_rate,
    quoted_yield,
)


def _series(key: str) -> str:
    """A series key stands alone in SDMX files, and in brackets after the title on the portal."""
    return rf"(?:.*\()?{key}\)?"


def _is_reference_table(names: tuple[str, ...]) -> bool:
    """Bare currency codes say nothing of direction, so the table must be plainly the ECB's."""
    codes = {name.upper() for name in names} & CURRENCIES
    return "EUR" not in codes and any(
        sign <= codes for sign in ({"USD", "JPY"}, {"USD", "GBP", "CHF"})
    )


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    code = heading.match(r"[a-z]{3}")
    if code and code[0].upper() in CURRENCIES and _is_reference_table(heading.names):
        return exchange_rate("EUR", code[0])
    if found := heading.match(_series(r"(?:exr\.)?[a-z]\.([a-z]{3})\.([a-z]{3})\.sp00\.[ae]")):
        return exchange_rate(found[2], found[1])
    if heading.match(_series(r"est\.b\.eu000a2x2a25\.wt")):
        return overnight_rate("EUR", "ACT/360")
    if found := heading.match(_series(r"(?:yc\.)?b\.u2\.eur\.4f\.g_n_[ac]\.sv_c_ym\.(\w+)")):
        if term := re.fullmatch(r"sr_(?:(\d\d?)y)?(?:(\d\d?)m)?", found[1]):
            years = int(term[1] or 0) + int(term[2] or 0) / 12
            return quoted_yield("EUR", years, "zero", "continuous")
        return Unused("only the curve's spot rates are read")
    return None


def _yields(series: SeriesKey) -> tuple[str, int] | None:
    """The curve and €STR come out on the next business day."""
    return None if series.years is None else ("EUR", 1)


PUBLISHER = Publisher("European Central Bank", meaning, "EUR", by_layout=True, differs=_yields)
