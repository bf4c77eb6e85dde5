"""FRED, of the Federal Reserve Bank of St. Louis, whose columns are named by series id."""

from varflow.conventions.calendars import exchange_calendar
from varflow.core.series import SeriesKey, yield_name
from varflow.sources.publishers import eia, fed
from varflow.sources.publishers.meanings import (
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    exchange_rate,
    overnight_rate,
    par_yield,
    quoted_yield,
)

_COUNTRIES = fed.COUNTRIES | {"jp": "JPY", "us": "USD", "vz": "VES"}
_SERIES = {
    "dcoilwtico": Meaning("WTI.C00"),
    "dhhngsp": Meaning("GAS.C00"),
    "dhoilnyh": Meaning("HTO.C00"),
    "dgasnyh": Meaning("UNL.C00"),
    "sp500": Meaning("USD.SE"),
    "nikkei225": Meaning("JPY.SE"),
    "sofr": overnight_rate("USD", "ACT/360"),
}


# ICE BofA's option-adjusted spreads (its yields and indices end otherwise), Moody's and the TED.
_SPREADS = r"baml(?!\w*(ey|triv|sytw)$)\w+|(aaa|baa)(10y|ff)|tedrate"


def is_spread_in_percent(heading: ColumnHeading) -> bool:
    return heading.match(_SPREADS) is not None


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    if found := heading.match(r"dgs(\d\d?)(mo)?"):
        return par_yield("USD", int(found[1]) / (12 if found[2] else 1))
    if found := heading.match(r"dfii(5|7|10|20|30)"):
        return Meaning(yield_name("USD", int(found[1])), "par", "semiannual", is_real=True)
    if (found := heading.match(r"dswp(\d\d?)")) and int(found[1]) > 1:
        return quoted_yield("USD", int(found[1]), "par", "semiannual", "swap")
    # DEXSZUS is Swiss francs to one dollar, and DEXUSEU dollars to one euro.
    found = heading.match(r"dex([a-z]{2})([a-z]{2})")
    if found and found[1] in _COUNTRIES and found[2] in _COUNTRIES:
        return exchange_rate(_COUNTRIES[found[2]], _COUNTRIES[found[1]])
    if heading.match(r"(dgs\d|dex[a-z]{4})\w*_(chg|ch1|pch|pc1|pca|cch|cca|log|nbd\d*)"):
        return Unused("it is a change or an index, not a level")
    return next((_SERIES[label] for label in heading.labels if label in _SERIES), None)


def _first_publishers(series: SeriesKey) -> tuple[str | None, int] | None:
    """FRED has a series as soon as its source does."""
    if series.risk_class == "fx":
        return fed.H10.timetable(series)
    if series.risk_class == "commodity":
        return eia.PUBLISHER.timetable(series)
    if series.risk_class == "equity":
        return exchange_calendar(series.currency), 1
    # There is no SOFR on a Good Friday, even when Treasuries trade.
    return ("USGS+XNYS", 1) if series.is_money_market and not series.is_vertex else None


PUBLISHER = Publisher("FRED", meaning, "USGS", 1, "mdy", differs=_first_publishers)
