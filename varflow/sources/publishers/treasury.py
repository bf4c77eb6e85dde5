"""The US Treasury's daily par yield curve rates, on a bond-equivalent basis."""

import re

from varflow.sources.publishers.meanings import (
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    par_yield,
    tenor_in_years,
)

_TENOR = r"[\d.,]+ (?:mo|month|yr)"
_REAL_CURVE = {"5 yr", "7 yr", "10 yr", "20 yr", "30 yr"}


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    found = heading.match(_TENOR)
    if found is None or (years := tenor_in_years(found[0])) is None:
        return None
    tenors = {name for name in heading.names if re.fullmatch(_TENOR, name)}
    if {"5 yr", "7 yr", "10 yr"} <= tenors <= _REAL_CURVE:
        return Unused("these are the terms of the Treasury's real yield curve, not its nominal one")
    return par_yield("USD", years)


PUBLISHER = Publisher("US Treasury", meaning, calendar="USGS", date_order="mdy", by_layout=True)
