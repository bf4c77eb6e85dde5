"""A firm in euros with awkward names, whose last day is a crash that breaches a limit."""

from datetime import date

import numpy as np
import polars as pl

from varflow.flows.backfill import backfill
from varflow.project import Project
from varflow.warehouse.store import reading

DAYS = np.busday_offset("2024-01-01", np.arange(130)).tolist()
FIRST, PREVIOUS, LAST = DAYS[100], DAYS[-2], DAYS[-1]
assert date(2024, 6, 28) == LAST
FORMULA, SCRIPT, MARKUP = "=MAX(1)", "<script>alert(1)<!--", "<r>a & b</r>"
IMAGE = "<img src=x onerror=alert(1)>"
HEADLINE = "method = 'parametric' and confidence = 0.99"
NOTICE = 'Made up. </style></script><b>"100%"</b>'

SETTINGS = f"""
base_currency = "EUR"
notice = '{NOTICE}'
rates = [{{ path = "rates.csv" }}]
positions = [{{ path = "positions.csv" }}]
pnl = [{{ path = "actual.csv" }}]
datasets = {{ publish = [] }}
var = {{ methods = ["parametric", "historical"], history = 100, horizon_days = [1, 10] }}
stress = [{{ name = "{MARKUP}", shocks = {{ "USD.SE" = "-20%" }} }}]
limits = [{{ book = "{SCRIPT}", limit = 1000 }}, {{ limit = 1e9 }}]
credit = {{ paths = 100 }}
"""
POSITIONS = f"""id,book,type,currency,notional,maturity,rate,currency2,notional2,counterparty
1,{SCRIPT},equity,USD,10000000,,,,,
2,{FORMULA},cash,GBP,4000000,,,,,
3,rates/usd,bond,USD,20000000,4Y,4,,,
4,rates/eur,bond,EUR,-5000000,3Y,3,,,
5,fx,fx_forward,USD,-3000000,1Y,,EUR,2750000,{IMAGE}
"""


def rates():
    random = np.random.default_rng(11)
    prices = {"EUR.XS": 1.1, "GBP.XS": 1.3, "USD.SE": 5000}
    yields = {f"{c}.{v}": 3.5 for c in ("EUR", "USD") for v in ("R360", "Z02", "Z05")}
    moves = {name: random.normal(0, 0.005, len(DAYS)) for name in prices | yields}
    moves["USD.SE"][-1], moves["EUR.XS"][-1] = np.log(0.90), np.log(1.02)
    return pl.DataFrame(
        {"date": DAYS}
        | {name: start * np.exp(moves[name].cumsum()) for name, start in prices.items()}
        | {name: start + 8 * moves[name].cumsum() for name, start in yields.items()}
    )


def create(folder):
    (folder / "varflow.toml").write_text(SETTINGS)
    (folder / "positions.csv").write_text(POSITIONS)
    rates().write_csv(folder / "rates.csv")
    actual = pl.DataFrame({"date": DAYS[-10:], "book": "firm", "pnl": [1e3] * 8 + [-9e6, 1e3]})
    actual.write_csv(folder / "actual.csv")
    backfill(str(folder), FIRST, LAST)
    return Project.open(folder)


def stored(project, query, *parameters):
    with reading(project) as store:
        return store.connection.execute(query, parameters).fetchall()


def report(project, title, extension="html", day=LAST):
    return project.reports / str(day) / f"{title}-{day}.{extension}"


def whole(amount, sign=""):
    return f"{amount:{sign if round(amount) else ''}z,.0f}"


def var_by_book(project, day):
    query = f"select book, var from var_results where date = ? and horizon_days = 1 and {HEADLINE}"
    return dict(stored(project, query, day))
