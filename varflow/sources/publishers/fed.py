"""The Federal Reserve Board's releases H.10 (exchange rates) and H.15 (interest rates).

The files' "Multiplier" row is not used: the values are right as they stand, and old files give
0.01 for sterling in error.
"""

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

# The Board's own country codes, CH is China, and SZ Switzerland.
COUNTRIES = {
    "al": "AUD", "bz": "BRL", "ca": "CAD", "ch": "CNY", "dn": "DKK", "eu": "EUR", "hk": "HKD",
    "in": "INR", "ja": "JPY", "ko": "KRW", "ma": "MYR", "mx": "MXN", "no": "NOK", "nz": "NZD",
    "sd": "SEK", "sf": "ZAR", "si": "SGD", "sl": "LKR", "sz": "CHF", "ta": "TWD", "th": "THB",
    "uk": "GBP", "ve": "VEF", "ves": "VES",
}  # fmt: skip
_RELEASE = r"(?:h1[05]/h1[05]/)?"


def exchange_rates(heading: ColumnHeading) -> Meaning | Unused | None:
    found = heading.match(_RELEASE + r"rxi(\$us)?_n\.\w+\.(\w+)")
    if found is None:
        return Unused("it is an index") if heading.match(_RELEASE + r"jrxwtf\w*_n\.\w+") else None
    if found[2] not in COUNTRIES:
        return Unused("its country code is not known")
    currency = COUNTRIES[found[2]]
    return exchange_rate(currency, "USD") if found[1] else exchange_rate("USD", currency)


def interest_rates(heading: ColumnHeading) -> Meaning | Unused | None:
    if found := heading.match(_RELEASE + r"riflgfc([my])(\d\d)_n\.\w+"):
        return par_yield("USD", int(found[2]) / (12 if found[1] == "m" else 1))
    if (found := heading.match(_RELEASE + r"rifldiy(\d\d)_n\.\w+")) and int(found[1]) > 1:
        return quoted_yield("USD", int(found[1]), "par", "semiannual", "swap")
    if heading.match(_RELEASE + r"rifspff_n\.[bd]"):
        return overnight_rate("USD", "ACT/360")
    if heading.match(_RELEASE + r"rif\w+_n\.\w+"):
        return Unused("it is not a nominal constant-maturity yield")
    return None


# H.10 comes out each Monday, for the week before.
H10 = Publisher("Federal Reserve H.10", exchange_rates, "US", lag_days=6, date_order="mdy")
H15 = Publisher("Federal Reserve H.15", interest_rates, "USGS", lag_days=1, date_order="mdy")
