"""The Federal Reserve Bank of New York's reference rates, whose rows name their "Rate Type"."""

from varflow.sources.publishers.meanings import (
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    overnight_rate,
)

_OVERNIGHT = {"sofr", "effr", "obfr", "tgcr", "bgcr"}


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    """A file of several types is a long one, in which SOFR is known as it is in FRED's."""
    if "rate type" not in heading.names or not _OVERNIGHT.intersection(heading.facts):
        return None
    return overnight_rate("USD") if heading.match(r"rate \(%\)") else Unused()


PUBLISHER = Publisher("New York Fed", meaning, calendar="USGS", lag_days=1, date_order="mdy")
