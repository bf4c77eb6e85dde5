"""The daily report's tables of analyses."""

from collections.abc import Callable

import polars as pl

from varflow.core.books import depth
from varflow.core.series import series_key
from varflow.reports.credit_chart import profile_table
from varflow.reports.daily.figures import DailyFigures
from varflow.reports.daily.tables import COMPONENT
from varflow.reports.render.table import CHANGE, DATE, RATIO, SHARE, TEXT, TREE, WORD, Column, Table
from varflow.reports.render.wording import level, long_date, measure_name, term

MOST_CORRELATED = 18
_MOST_HEDGES = 6
_MOST_OF_A_KIND = 3
_MOST_ROWS = 25
_GREEKS = {
    "fx_delta": "FX delta",
    "delta": "Delta",
    "gamma": "Gamma (1%)",
    "cs01": "CS01",
    "rate_gamma": "Rate gamma",
    "vega": "Vega",
    "theta": "Theta",
}


def analysis_tables(figures: DailyFigures) -> dict[str, Table]:
    """Each is empty where its analysis is missing."""
    builders: dict[str, tuple[str, Callable[[pl.DataFrame], Table]]] = {
        "by_book": ("by_book", _by_book),
        "change": ("change", _change),
        "hedges": ("hedges", _hedges),
        "pv01": ("sensitivities", _pv01),
        "greeks": ("sensitivities", _greeks),
        "correlations": ("factors", lambda _: _correlations(figures)),
        "credit": ("credit", lambda rows: _credit(rows, figures.settings.credit.confidence)),
        "credit_profile": ("credit_profile", profile_table),
    }
    frames, nothing = figures.analyses.frames, Table("", pl.DataFrame(), [])
    return {
        name: build(frames[source]) if len(frames.get(source, ())) else nothing
        for name, (source, build) in builders.items()
    }


def _measure_of(rows: pl.DataFrame) -> str:
    return measure_name(*rows.select("method", "confidence", "horizon_days").row(0))


def _by_book(rows: pl.DataFrame) -> Table:
    return Table(
        "Risk by book",
        rows.with_columns(if_closed=-pl.col("marginal")),
        [Column("part", "Book", TEXT), *COMPONENT, Column("if_closed", "Change if closed", CHANGE)],
        "Each book's part of the firm's VaR.",
    )


def _change(rows: pl.DataFrame) -> Table:
    """The firm and its desks come first, and are all that the page shows."""
    is_top = pl.Series([depth(book) <= 1 for book in rows["book"]])
    return Table(
        "What changed",
        pl.concat([rows.filter(is_top), rows.filter(~is_top)]),
        [
            Column("book", "Book", TREE),
            Column("var_before", "VaR then"),
            Column("positions", "Positions", CHANGE),
            Column("volatilities", "Volatilities", CHANGE),
            Column("correlations", "Correlations", CHANGE),
            Column("var", "VaR now"),
        ],
        f"The {_measure_of(rows)} VaR since {long_date(rows['since'][0])}. Positions include "
        "the ageing and repricing of those held.",
        min(_MOST_ROWS, int(is_top.sum())),
    )


def _hedges(rows: pl.DataFrame) -> Table:
    return Table(
        "Best hedges",
        rows.filter(pl.col("reduction") > 0).head(_MOST_HEDGES),
        [
            Column("hedge", "Series", WORD),
            Column("exposure", "Exposure to add", CHANGE),
            Column("var_after", "VaR left"),
            Column("reduction", "Reduction", SHARE),
        ],
        f"Each series that the firm holds, used alone against its {_measure_of(rows)} VaR.",
    )


def _pv01(rows: pl.DataFrame) -> Table:
    rows = rows.filter(measure="pv01")
    years = [series_key(name).years or 0.0 for name in rows["series"]]
    terms = [term(each) for each in sorted(set(years))]
    rows = rows.with_columns(pl.Series("term", map(term, years), pl.String))
    amount = pl.col("amount")
    by_term = (
        pl.when((pl.col("term") == t).any()).then(amount.filter(term=t).sum()).alias(t)
        for t in terms
    )
    return Table(
        "PV01 by vertex",
        rows.group_by("currency").agg(*by_term, total=amount.sum()).sort("currency"),
        [
            Column("currency", "Currency", WORD),
            *(Column(t, t) for t in terms),
            Column("total", "Total"),
        ],
        "The firm's gain when a zero rate rises by one basis point, on both curves.",
    )


def _greeks(rows: pl.DataFrame) -> Table:
    rows = rows.filter(pl.col("measure").is_in(list(_GREEKS))).with_columns(
        pl.coalesce("series", "currency", pl.lit("all")).alias("series"),
        pl.col("measure").cast(pl.Enum(list(_GREEKS))),
    )
    rows = rows.sort("measure", -pl.col("amount").abs(), "series")
    is_large = pl.int_range(pl.len()).over("measure") < _MOST_OF_A_KIND
    large = rows.filter(is_large)
    return Table(
        "Deltas and greeks",
        pl.concat([large, rows.filter(~is_large)]).with_columns(
            pl.col("measure").cast(pl.String).replace(_GREEKS)
        ),
        [
            Column("measure", "Measure", WORD),
            Column("series", "Of", WORD),
            Column("amount", "Amount"),
        ],
        "A delta is the equivalent holding. Vega is for a volatility point, and theta for a day.",
        large.height,
    )


def _credit(rows: pl.DataFrame, confidence: float) -> Table:
    gross = rows.filter(netting=False).select("counterparty", gross_now="current", gross="peak")
    return Table(
        "Credit exposure",
        rows.filter("netting").join(gross, on="counterparty", maintain_order="left"),
        [
            Column("counterparty", "Counterparty", TEXT),
            Column("current", "Current"),
            Column("average", "Average"),
            Column("peak_expected", "Peak expected"),
            Column("peak", "Peak"),
            Column("peak_date", "Peak on", DATE),
            Column("gross_now", "Current, not netted"),
            Column("gross", "Peak, not netted"),
        ],
        "What each would owe if it defaulted, after netting. The peak is the highest that the "
        f"{level(confidence)} point of the simulated exposures reaches.",
        _MOST_ROWS,
    )


def _correlations(figures: DailyFigures) -> Table:
    """Among the series that carry the most risk."""
    dataset = figures.analyses.dataset
    assert dataset is not None
    held = figures.series.filter(pl.col("one_sigma") > 0).head(MOST_CORRELATED)
    names = held.sort("risk_class", "currency", "years", "series")["series"].to_list()
    places = [dataset.column[name] for name in names]
    matrix = {name: dataset.correlation[places, dataset.column[name]] for name in names}
    return Table(
        "Correlations",
        pl.DataFrame({"series": pl.Series(names, dtype=pl.String), **matrix}),
        [Column("series", "Series", WORD), *(Column(name, name, RATIO) for name in names)],
        "Of daily price returns, among the series that carry the most risk.",
    )
