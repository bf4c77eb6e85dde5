"""What brokers, custodians and fund managers call varflow's columns and types.

Nothing is valued by these words. They make suggestions, and show which unused columns matter.
"""

import re

from varflow.core.minor_units import MINOR_UNITS
from varflow.core.text import folded, name_key

_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY "
    "KES KRW KWD KZT MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD UAH "
    "USD VND ZAR"
)
CURRENCY_CODES = frozenset(_CODES.split())

# For each column, the likeliest heading first.
_HEADINGS = {
    "id": "trade id, deal id, position id, trade ref, deal ref, trade no, deal no, trade number, "
    "deal number, ticket, ref, reference, deal, trade, cusip, isin, security id, sec id, "
    "asset id, instrument id, identifier, sedol, symbol, ticker, code, conid, wkn, valor, name, "
    "security name, security, instrument, holding, holding name, description, "
    "security description, bezeichnung, libellé, 銘柄コード, 銘柄",
    "book": "portfolio, portfolio name, portfolio code, desk, fund, fund name, account, "
    "account name, account number, account no, account id, client account id, acct, strategy, "
    "depot, portefeuille",
    "type": "product, product type, instrument type, security type, sec type, asset class, "
    "asset category, asset type, deal type, trade type, investment type, holding type, "
    "instrument, category, class, gattung, wertpapierart, produkt, geschäftsart, produktart, art",
    "currency": "market currency, local currency, local ccy, trade currency, trade ccy, deal ccy, "
    "security currency, instrument currency, issue currency, denomination, currency primary, "
    "currency code, currency, ccy, curr, cur, ccy1, currency1, buy currency, buy ccy, währung, "
    "whg, devise, 通貨",
    "notional": "par value, par, par amount, face, face value, face amount, current face, "
    "nominal, nominal amount, nominal value, principal, principal amount, notional, "
    "notional amount, amount, amount1, buy amount, nennwert, nominale, 額面",
    "quantity": "quantity, qty, shares, shares held, no of shares, number of shares, shares/par, "
    "share/par, par/shares, shares/par value, units, position, holding, contracts, lots, stück, "
    "anzahl, bestand, quantité, 数量",
    "multiplier": "multiplier, mult, contract size, point value, price multiplier",
    "side": "side, b/s, l/s, p/r, pay/rcv, position type, long short indicator, "
    "buy sell indicator, kauf/verkauf, anlage/aufnahme, richtung, sens",
    "market_value": "market value local, local market value, market value, mkt value, mkt val, "
    "market val, mv, position value, current value, fair value, value, mtm, npv, pv, "
    "mark to market, valuation, market value base, base market value, kurswert, marktwert, 時価",
    "value_currency": "base currency, base ccy, reporting currency, fund currency, "
    "portfolio currency, valuation currency, mtm currency, mtm ccy, npv ccy",
    "price": "price, clean price, market price, local price, price local, mark price, last price, "
    "close price, closing price, current price, last, mark, px, settlement price, "
    "settle price, settle px, settle, kurs, cours",
    "maturity": "maturity, maturity date, mat date, end, end date, termination date, "
    "final maturity, redemption date, due date, fälligkeit, endfälligkeit, échéance, 償還日",
    "start": "start, start date, accrual date, dated date, effective date, effective",
    "expiry": "expiry, expiry date, expiration, expiration date, exp date, last trading day, "
    "verfall",
    "term": "term, tenor",
    "rate": "coupon, coupon rate, cpn, fixed rate, fixed, interest rate, rate, deal rate, kupon, "
    "zinssatz, taux, 利率",
    "margin": "margin, quoted margin, float spread, floating spread",
    "frequency": "coupon frequency, payment frequency, pay freq, freq, fixed frequency, fixed freq",
    "day_count": "day count convention, day count basis, dcc, daycount basis",
    "first_coupon": "first coupon date, first payment date",
    "currency2": "ccy2, counter currency, counter ccy, contra currency, other currency, "
    "sell currency, sell ccy",
    "notional2": "amount2, counter amount, contra amount, other amount, sell amount",
    "option": "put/call, call/put, option type, p/c, c/p, right",
    "strike": "strike price, exercise price, forward rate, contract rate, basispreis",
    "volatility": "implied volatility, implied vol, vol, iv",
    "underlying": "underlying symbol, underlying ticker, underlier",
    "exercise": "exercise style, exercise type, option style",
    "index_ratio": "inflation factor, index factor, inflation ratio",
    "recovery": "recovery rate",
    "conversion_factor": "cf, conv factor",
    "as_of": "as of date, position date, report date, valuation date, business date, "
    "holdings date, cob, cob date, date, stichtag",
    "trade_date": "deal date, traded",
    "counterparty": "cpty, counterparty name, cp name, kontrahent",
}
HEADINGS = {
    column: list(dict.fromkeys(name_key(each) for each in headings.split(",")))
    for column, headings in _HEADINGS.items()
}

# The first that is found in a text gives its type.
_TYPES = {
    "swaption": r"swaptions?",
    "currency_swap": r"ccs|ccirs|xccy|(cross[- ])?currency swaps?",
    "commodity_swap": r"commodity swaps?",
    "cds": r"cds|cdx|itraxx|credit default",
    "total_return_swap": r"total return swaps?|trs|equity swaps?",
    "inflation_swap": r"inflation swaps?|zcis",
    "ndf": r"ndfs?|non[- ]?deliverable forwards?",
    "": r"total return|(variance|fx) swaps?|repos?",
    "swap": r"irs|ois|swaps?",
    "fra": r"fras?|forward rate agreements?",
    "fx_option": r"(fx|currency) ?opt(ions?)?|fxo",
    "fx_forward": r"(fx|currency) ?(forwards?|fwds?|outrights?)|fwd|forwards?|outright",
    "bond_future": r"(bond|treasury) fut(ures?)?",
    "rate_future": r"(rate|stir|ir) fut(ures?)?",
    "commodity_future": r"commodity fut(ures?)?",
    "commodity_option": r"commodity options?",
    "bond_option": r"bond options?",
    "index_future": r"fut|futures?",
    "equity_option": r"opt|options?|calls?|puts?",
    "frn": r"frns?|floaters?|floating rate notes?",
    "deposit": r"deposits?|depo|loans?|festgeld|termingeld",
    "cash": r"cash|money market|currency|liquidität|kasse|現金",
    "bond": r"bonds?|notes?|bills?|fixed income|govt|government|corp|corporates?|treasury|"
    r"treasuries|gilts?|debt|tips|munis?|municipal|anleihen?|renten|obligations?|債券",
    "equity": r"stk|stocks?|equity|equities|shares?|common|ordinary|etfs?|adrs?|reits?|"
    r"mutual funds?|aktien?|actions?|株式",
    "commodity": r"cmdty|commodity|commodities",
    "cap": r"caps?",
    "floor": r"floors?",
}
_TYPE_PATTERNS = {kind: re.compile(rf"\b({words})\b") for kind, words in _TYPES.items()}
_UNITS = re.compile(
    r"[(\[].*?[)\]]|%|\b(pct|bps?|in|bn|mm|mn|m|k|000s|thousands|millions|billions|p|pence|cents|gbx|"
    rf"{'|'.join(sorted(CURRENCY_CODES)).lower()})\b"
)
_SCALES = {
    1e3: re.compile(r"(?<![\d,.])['’]?000s?\b|\b(k|thousands?|tsd|teur)\b"),
    1e6: re.compile(r"\b(m|mm|mn|mio|mln|millions?)\b"),
    1e9: re.compile(r"\b(bn|bln|mrd|billions?)\b"),
}
OF_WHOLE_FILE = r"\b(base|reporting|fund|portfolio|account|valuation|reference|home)\b"
_TITLE = re.compile(
    rf"(?i:({OF_WHOLE_FILE} ?(currency|ccy)|(values?|amounts?|figures|valued|expressed)( are)? in"
    r"|(basis|fonds|referenz|bewertungs)währung|devise de référence))\W+(?P<code>[A-Z]{3})\b"
)
_HUNDREDTHS = re.compile(
    r"(?i:\b(pence|cents|gbx|zac|usx|usc)\b|[(\[][pc¢][)\]]|[ _]p$)|(?<![A-Za-z])(GBp|USd|ZAc)\b"
)


def words_of(heading: str) -> str:
    """Lower-case words, however they were joined."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading))


def keys_of(heading: str) -> list[str]:
    """A heading as it is compared: whole, and without its units."""
    return [name_key(heading), name_key(_UNITS.sub(" ", words_of(heading)))]


def is_heading_of(column: str, heading: str) -> bool:
    return any(key in HEADINGS[column] or key == name_key(column) for key in keys_of(heading))


def type_meant(text: str) -> str | None:
    words = words_of(text)
    return next((kind for kind, found in _TYPE_PATTERNS.items() if found.search(words)), "") or None


def scale_meant(heading: str) -> float | None:
    """What a heading such as "Face (m)" says that its figures count."""
    return next(
        (scale for scale, found in _SCALES.items() if found.search(words_of(heading))), None
    )


def is_of_hundredths(heading: str) -> bool:
    return bool(_HUNDREDTHS.search(heading.replace("_", " ")))


def currency_stated(heading: str) -> str | None:
    """The code that ends a heading such as "Value (EUR)"."""
    found = re.search(r"(?:[(\[]|\bin |[ _])([A-Z]{3}|GBp)[)\]]?$", heading)
    return found[1] if found and found[1] in (*MINOR_UNITS, *CURRENCY_CODES) else None


def currency_in_title(titles: list[str]) -> str | None:
    codes = (found["code"] for line in titles if (found := _TITLE.search(line)))
    return next((code for code in codes if code in CURRENCY_CODES), None)
