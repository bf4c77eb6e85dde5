"""Price histories from Yahoo, Stooq, Investing.com, Cboe and the like. The close is the price."""

from varflow.core.series import index_name
from varflow.sources.publishers.meanings import (
    ColumnHeading,
    Meaning,
    Publisher,
    Unused,
    currency_pair,
)

# Best first. "Close" comes before "Adj Close", whose whole history changes with each dividend.
CLOSES = (
    *("close", "close*", "<close>", "close/last", "close price", "closing price", "settle"),
    *("price", "last", "last price", "px_last", "zuletzt", "schluss", "schlusskurs", "dernier"),
    *("clôture", "último", "ultimo", "cierre", "laatste", "senaste", "zamkniecie", "ostatnio"),
    *("şimdi", "цена", "終値", "收盘", "收市", "종가", "adj close", "adj close**", "value"),
)
_OTHER_FIELDS = r"open|high|low|adj close|volume|dividends|stock splits|capital gains"
_INDICES = {
    "^gspc": "USD", "^spx": "USD", "^ftse": "GBP", "^n225": "JPY", "^stoxx50e": "EUR",
    "^ssmi": "CHF", "^gsptse": "CAD", "^axjo": "AUD", "^hsi": "HKD", "^omx": "SEK",
}  # fmt: skip


def _ticker(heading: ColumnHeading) -> Meaning | None:
    for label in heading.labels:
        if label in _INDICES:
            return Meaning(index_name(_INDICES[label]))
    if found := heading.match(r"([a-z]{3})?([a-z]{3})=x"):
        return currency_pair((found[1] or "usd") + found[2])
    return None


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    """Only files from yfinance name their ticker; the rest need the ``series`` setting."""
    known = _ticker(heading)
    return Unused() if known and heading.match(_OTHER_FIELDS) else known


PUBLISHER = Publisher("Yahoo Finance", meaning)
