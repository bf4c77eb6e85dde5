"""The Bank of England: its fitted yield curves, and series from its database."""

from varflow.sources.publishers.meanings import (
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    exchange_rate,
    overnight_rate,
    quoted_yield,
)

# A spot rate is XUDL, a currency, then S for its units to the pound or D for those to the dollar.
_CURRENCIES = {
    "ad": "AUD", "cd": "CAD", "dk": "DKK", "er": "EUR", "gb": "GBP", "hd": "HKD", "jy": "JPY",
    "nd": "NZD", "nk": "NOK", "sf": "CHF", "sg": "SGD", "sk": "SEK", "sr": "SAR", "tw": "TWD",
    "us": "USD", "zr": "ZAR",
}  # fmt: skip
_TERMS = {"s": 5, "m": 10, "l": 20}
# The curve sheets start at half a year; shorter terms come from the "short end" sheets.
_FIRST_MONTH_OF_CURVE = 6


def _curve_column(heading: ColumnHeading) -> Meaning | Unused | None:
    term = heading.match(r"\d+([.,]\d+)?")
    if term is None or "years:" not in heading.names or "uk " not in heading.title:
        return None
    title = heading.title
    if "spot" not in title or "real" in title or "inflation" in title:
        return Unused()
    years = float(term[0].replace(",", "."))
    if "short end" in title and round(12 * years) >= _FIRST_MONTH_OF_CURVE:
        return Unused()
    if years > 1 and not years.is_integer():
        return Unused()  # The curve is fitted, so its half years add nothing to its whole ones.
    is_swap = "ois" in title or "bank liability" in title
    return quoted_yield("GBP", years, "zero", "continuous", "swap" if is_swap else "gov")


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    if heading.match(r"(.* )?iudsoia"):
        return overnight_rate("GBP", "ACT/365")
    if found := heading.match(r"(?:.* )?iud([sml])n(zc|py)"):
        quote, basis = ("zero", "continuous") if found[2] == "zc" else ("par", "semiannual")
        return quoted_yield("GBP", _TERMS[found[1]], quote, basis)
    if (found := heading.match(r"(?:.* )?xudl(\w\w)([sd])")) and found[1] in _CURRENCIES:
        base = "GBP" if found[2] == "s" else "USD"
        return exchange_rate(base, _CURRENCIES[found[1]], home="GBP")
    return _curve_column(heading)


PUBLISHER = Publisher("Bank of England", meaning, calendar="GBP", lag_days=2, date_order="dmy")
