"""Any bytes give a result or an InputError. `make fuzz` looks for some that do not.

    python -m support.fuzz SECONDS [SEED [TARGET ...]]

A case is made from its target's name and a number alone. What fails is kept in build/fuzz.
"""

import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from datasets.test_read import CORRELATIONS, VOLATILITIES
from sources.formats.test_file_forms import FORMS
from sources.positions.test_read import CLEAN
from sources.publishers.test_codes import LAYOUTS
from sources.reading import as_bytes, positions, rates

from varflow.core.errors import InputError
from varflow.datasets.read import read_dataset
from varflow.settings.sources import PnlSource, PositionsSource, RatesSource
from varflow.sources.formats.dates import date_in_name, date_of_setting, looks_like_date
from varflow.sources.formats.files import ZIP
from varflow.sources.formats.tables import looks_numeric
from varflow.sources.formats.workbooks import OLD_EXCEL, PARQUET
from varflow.sources.pnl import read_forecasts, read_pnl
from varflow.sources.positions.feeds import feed_of
from varflow.sources.positions.layout import LAYOUT
from varflow.sources.positions.suggestion import suggest
from varflow.sources.preview import kind_of, preview

# No case is over a megabyte, so these are far beyond what any should take.
MOST_SECONDS, MOST_MEGABYTES = 10, 1000
_MOST_BYTES = 1 << 20

# Workbooks and Parquet files are their libraries' to parse, in a process of their own.
RATES = [
    content
    for content in map(as_bytes, [*FORMS.values(), *(each for each, _ in LAYOUTS.values())])
    if not content.startswith((ZIP, OLD_EXCEL, PARQUET))
]
POSITIONS = [
    CLEAN,
    "id;book;type;currency;notional;as_of;spread;option\n1;a;cash;USD;1,5;1/2/24;;\n",
    "id,book,type,currency,side,notional,rate,start,term,first_coupon,ex_coupon_days,market_value\n"
    "1,a,swap,USD,Pay,1000000,4.1,2024-01-15,5Y,,,-1200\n"
    "2,a/b,bond,GBP,Buy,500000,4.25,2023-02-01,10,2023-06-07,7,498000\n",
    "id,book,type,currency,quantity,multiplier,price,underlying,strike,expiry,option,volatility\n"
    "1,a,equity,GBp,100,1,250.5,BT.A.L,,,,\n2,a,equity_option,USD,5,100,,AAPL,190,3M,call,25\n",
]
EXPORTS = [
    "Holdings as of 28 Jun 2024\n"
    "Trade ID,Portfolio,Product,Ccy,B/S,Nominal,Coupon (%),Maturity,Price\n"
    "T1,Rates,bond,USD,B,1000000,4.25,2031-06-30,99-16+\n"
    "T2,Rates,bond,USD,S,500000,3,10Y,101'165\nTotal,,,,,1500000,,,\n",
    "id,book,type,currency,notional,rate,maturity,price,Direction,Units\n"
    "1,a,bond,USD,1000,4,2031-06-30,99-16 1/4,Long,000s\n2,a,bond,USD,5,4,5Y,99-08,Short,000s\n",
]
STOCKS = [
    "Date,AAPL,BRK-B,BT.A.L\n2024-06-27T15:00:00Z,214.1,407.9,141p\n"
    "2024-06-28 15:00+00:00,210,,140\n",
    "date,ticker,open,close\n2024-06-27,AAPL,214,214.1\n2024-06-28,AAPL,215,210.6\n",
    "Date,VOD Close,,Date,BP Close\n2024-06-27,70,,2024-06-26,470\n2024-06-28,69,,2024-06-27,475\n",
    "date        AUD/USD  AUD/JPY\n2024-06-27  0.665    106.9\n2024-06-28  0.667    107.3\n",
]
PNL = ["date,book,var,pnl,confidence\n2024-06-27,a,5,1,0.99\n2024-06-28,a,5,-1,0.99\n"]
DATES = [
    *("2024-06-28", "28/06/24", "1.2.2024", "28 June 2024", "Jun 28, 2024", "20240628", "45471"),
    *("R6.6.28", "2024年6月28日", "Fri, 28 Jun 2024 17:00:00 UTC", "2024-Q2", "0000-00-00"),
    *("9999-12-31", "1900-01-01", "2024-02-30", "pos/2024/06/28/fx_28Jun2024_1700.csv"),
]
NUMBERS = [
    *("1,234.5", "1.234,5", "1 234,5", "(12)", "12-", "4.25%", "$100", "25bp", "-0", "0", "1e308"),
    *("1e-320", "-1e308", "1e999", "nan", "inf", "-100", "9" * 25, "2147483648", "0.5", "99-16+"),
]
WORDS = [
    *("date", "series", "value", "Total", "USD", "GBp", "EUR/USD", "USD.Z00", "USD.Z999999999"),
    *("USD.R000", "WTI.N00", "99Y", "0D", "-1M", "999999999Y", "0 Mo", "1.5Y", "N/A", "ND", "*"),
    *("^a$", "a{0}", "line", "text", "0", "", "/", "a//b", "firm", "LINES=", "DATE=", "BASE=EUR"),
]
MARKS = [
    *'\n\r,;|\t" .-/%()#:0^*$\\{}[]\0\x1a\x0c',
    "é",
    "٣",
    "²",
    "ß",
    "\ufeff",
    "\u2028",
    "\n\n",
    '""',
]
SETTINGS = [{"date_order": "ymd"}, {"date_order": "mdy"}, {"decimal": ","}, {"encoding": "cp932"}]
_CELL = re.compile(rb'[^,;|\t\r\n"]+')


def mutated(sample, chance, swell):
    """``swell`` lets a part be repeated thousands of times, to find what grows too fast."""
    content = as_bytes(sample)
    for _ in range(chance.choice([1, 1, 1, 2, 2, 4])):
        pool = chance.choice([DATES, NUMBERS, NUMBERS, WORDS, MARKS, list(LAYOUT.columns)])
        piece = chance.choice(pool).encode()
        cells = [cell.span() for cell in _CELL.finditer(content[:20_000])] or [(0, 0)]
        start, stop = chance.choice(cells)
        lines = content.split(b"\n")
        line = chance.randrange(len(lines))
        match chance.choice([*["cell"] * 5, "splice", "splice", "bytes", "cut", "line", "column"]):
            case _ if swell and chance.random() < 0.05:
                part = chance.choice([chance.choice(MARKS).encode(), piece, lines[line] + b"\n"])
                many = (part or b" ") * chance.choice([300, 5_000, 100_000])
                at = chance.choice([start, stop])
                content = content[:at] + many[: _MOST_BYTES // 2] + content[at:]
            case "cell":
                content = content[:start] + piece + content[stop:]
            case "splice":
                at = chance.randint(start, stop)
                content = content[:at] + piece + content[at + chance.choice([0, 0, 1, 12]) :]
            case "bytes":
                content = content[:start] + chance.randbytes(chance.randint(1, 8)) + content[start:]
            case "cut":
                content = chance.choice([content[:stop], content[start:]])
            case "line":
                lines[line : line + 1] = chance.choice([[], [chance.choice(lines), lines[line]]])
                content = b"\n".join(lines)
            case "column":
                title = chance.choice([*LAYOUT.columns, *WORDS]).encode()
                rest = [each + b"," + piece for each in lines[1:] if each]
                content = b"\n".join([lines[0] + b"," + title, *rest, b""])
    if chance.random() < 0.03:
        content = content.decode(errors="replace").encode(chance.choice(["utf-16", "utf-16-be"]))
    return content[:_MOST_BYTES]


def _finite(rows):
    assert all(column.is_finite().all() for column in rows if column.dtype.is_float())


def _rates(content, settings, **more):
    _finite(rates(content, **settings, **more).quotes)


def _positions(content, settings):
    _finite(positions(content, **settings).positions)


def _suggestion(content, settings):
    suggest(content, "new.csv", PositionsSource(path="new.csv", **settings), "USD")


def _pnl(content, settings):
    source = PnlSource(path="pnl.csv", **settings)
    with suppress(InputError):
        _finite(read_pnl(content, "pnl.csv", source))
    _finite(read_forecasts(content, "pnl.csv", source))


def _check(content, settings):
    kind = kind_of(content, "new.csv", RatesSource(path="new.csv"))
    model = {"rates": RatesSource, "positions": PositionsSource, "pnl": PnlSource}[kind]
    preview(content, "new.csv", model(path="new.csv", **settings))


def _date(content, settings):
    text, order = content.decode(errors="replace"), settings.get("date_order")
    looks_like_date(text, serials=True)
    looks_numeric(text)
    # No path is longer.
    feed_of(text[:4096], order)
    with suppress(InputError):
        date_in_name(text[:4096], order)
    date_of_setting(text, order, "as_of")


def _number(content, settings):
    rows = b'date;pnl;var\n2024-06-28;"' + content.replace(b'"', b'""') + b'";1\n'
    _finite(read_forecasts(rows, "pnl.csv", PnlSource(path="pnl.csv", **settings)))


def _dataset(name, content, _):
    files = {"DV280624.RM3": VOLATILITIES.encode(), "DC280624.RM3": CORRELATIONS.encode()}
    with tempfile.TemporaryDirectory() as folder:
        for file, text in (files | {name: content}).items():
            Path(folder, file).write_bytes(text)
        dataset, _ = read_dataset(Path(folder, "DV280624.RM3"))
    assert np.isfinite(dataset.root).all()
    assert not np.isinf(dataset.levels).any()


TARGETS = {
    "rates": (_rates, RATES),
    "one series": (partial(_rates, series="USD.SE"), RATES),
    "stocks": (partial(_rates, kind="equity", currency="GBp", timezone="Asia/Tokyo"), STOCKS),
    "curve": (partial(_rates, currency="USD"), ["date,1M,6 Mo,2Y\n2024-06-28,5.3,5.2,4.7\n"]),
    "positions": (_positions, [*POSITIONS, *EXPORTS]),
    "suggestion": (_suggestion, [*POSITIONS[1:], *EXPORTS * 3]),
    "pnl": (_pnl, PNL),
    "check": (_check, [*RATES, *POSITIONS * 10, *PNL * 5]),
    "dates": (_date, DATES),
    "numbers": (_number, NUMBERS),
    "volatilities": (partial(_dataset, "DV280624.RM3"), [VOLATILITIES]),
    "correlations": (partial(_dataset, "DC280624.RM3"), [CORRELATIONS]),
}


def case(target, number, swell=False):
    chance = random.Random(f"{target} {number}")
    content = mutated(chance.choice(TARGETS[target][1]), chance, swell)
    return content, chance.choice(SETTINGS) if chance.random() < 0.2 else {}


def is_read(target, content, settings):
    try:
        TARGETS[target][0](content, settings)
    except InputError:
        return False
    return True


class TooSlow(BaseException):
    pass


def _too_slow(*_):
    raise TooSlow(f"over {MOST_SECONDS} s of processor time")


def _peak_megabytes():
    unit = 1024**2 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def main(seconds, seed=None, *targets):
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGPROF, _too_slow)
    first = random.randrange(10**9) if seed is None else int(seed)
    (folder := Path("build/fuzz")).mkdir(parents=True, exist_ok=True)
    deadline, found, tried, read = time.monotonic() + int(seconds), set(), 0, 0
    for number in count(first):
        for target in targets or TARGETS:
            content, settings = case(target, number, swell=True)
            tried, peak = tried + 1, _peak_megabytes()
            try:
                signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
                read += is_read(target, content, settings)
                signal.setitimer(signal.ITIMER_PROF, 0)
                if _peak_megabytes() > max(peak + 100, MOST_MEGABYTES):
                    raise MemoryError(f"{_peak_megabytes():,.0f} MB")
            except KeyboardInterrupt:
                raise
            # A panic in polars is no Exception.
            except BaseException as error:
                signal.setitimer(signal.ITIMER_PROF, 0)
                frames = traceback.extract_tb(error.__traceback__)
                ours = [each for each in frames if "/varflow/" in each.filename] or frames
                ours = [each for each in ours if "site-packages" not in each.filename] or ours
                place = (
                    f"{type(error).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"
                )
                if place not in found:
                    found.add(place)
                    (kept := folder / f"{target}-{number}").write_bytes(content)
                    print(f"{kept} {settings}: {place}: {str(error)[:200]}", flush=True)
        if time.monotonic() > deadline:
            break
    print(f"Seed {first}: {tried:,} cases, {read:,} read, {len(found)} kinds of fault.")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
