"""The Bank of Canada's Valet service: benchmark yields, treasury bills and exchange rates."""

from varflow.sources.publishers.meanings import (
    CURRENCIES,
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    exchange_rate,
    overnight_rate,
    par_yield,
    quoted_yield,
)

# The long benchmark is the current thirty-year issue.
_LONG_BOND_YEARS = 30


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    if found := heading.match(r"bd\.cdn\.(?:(\d\d?)yr|long)\.dq\.yld"):
        return par_yield("CAD", int(found[1] or _LONG_BOND_YEARS))
    if heading.match(r"bd\.cdn\.rrb\.dq\.yld"):
        return Unused("it is a real yield")
    if heading.match(r"cdn\.avg\..*"):
        return Unused("it is an average over a range of terms")
    if found := heading.match(r"tb\.cdn\.(?:(\d{1,3})d|1y)\.mid"):
        return quoted_yield("CAD", int(found[1] or 360) / 360, "simple", "ACT/365")
    if heading.match(r"avg\.intwo"):
        return overnight_rate("CAD", "ACT/365")
    found = heading.match(r"fx([a-z]{3})([a-z]{3})")
    if found and "cad" in found.groups() and {found[1].upper(), found[2].upper()} <= CURRENCIES:
        return exchange_rate(found[1], found[2], home="CAD")
    return None


PUBLISHER = Publisher("Bank of Canada", meaning, calendar="CAD", lag_days=1)
