"""The Deutsche Bundesbank's time series, in German or English: exchange rates and Bund yields."""

from varflow.sources.publishers.meanings import (
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    exchange_rate,
    quoted_yield,
)

# The Svensson term structure: ZST is zero-coupon, and ZAR for bonds with annual coupons.
_YIELD = r"bbsis\.[a-z]\.i\.(zst|zar)\.zi\.eur\.s1311\.b\.a604\.r(\d\d|005)xx?\..*"


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    if heading.match(r"bb\w{3}\..*_flags"):
        return Unused()
    if heading.match(r"bbex3\.[a-z]\.xau\.usd\.ea\.ac\.\w+"):
        return exchange_rate("XAU", "USD")
    # Reference rates, as "1 EUR = ... USD".
    if found := heading.match(r"bbex3\.[a-z]\.([a-z]{3})\.eur\.bb\.ac\.\w+"):
        return exchange_rate("EUR", found[1])
    if found := heading.match(_YIELD):
        years = 0.5 if found[2] == "005" else int(found[2])
        return quoted_yield("EUR", years, "zero" if found[1] == "zst" else "par", "annual")
    return None


PUBLISHER = Publisher("Deutsche Bundesbank", meaning, calendar="EUR", date_order="dmy")
