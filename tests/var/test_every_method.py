"""What must hold whatever the method."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from mapping.markets import day_of, world
from polars.testing import assert_frame_equal
from var.worlds import LINEAR, STRADDLE, components, contributions_of, normal_returns, replayed_day

from varflow.settings.var import METHODS
from varflow.var.engine import allocate, compute_var, var_of
from varflow.var.figures import RESULTS
from varflow.var.refusal import Refusal

VARIANTS = {
    "johnson": {"method": "delta_gamma", "quantile": "johnson"},
    "greeks": {"method": "monte_carlo", "valuation": "delta_gamma_theta", "scenarios": 4096},
    "aged": {"method": "historical", "decay": 0.995},
}
NAMES = [*METHODS, *VARIANTS]
KEYS = ["book", "method", "confidence", "horizon_days"]


def day_with(rows, days=1100, **var):
    chosen = {"methods": NAMES, "variants": VARIANTS, "monte_carlo": {"scenarios": 4096}, **var}
    return replayed_day(rows, *normal_returns(days), var=chosen)


@pytest.fixture(scope="module")
def day():
    riskless = {"book": "idle", "type": "cash", "notional": 1e6}
    return day_with([*LINEAR, *STRADDLE, riskless], horizon_days=[1, 10])


@pytest.fixture(scope="module")
def figures(day):
    return compute_var(day)


def test_every_book_has_every_figure(day, figures):
    assert figures.refused == {}
    assert figures.results.schema == RESULTS
    assert figures.results.select(KEYS).n_unique() == len(day.books) * len(NAMES) * 4
    risky = figures.results.filter(pl.col("book") != "idle")
    assert ((risky["var"] > 0) & (risky["es"] > risky["var"])).all()


def test_a_book_without_risk_has_a_var_of_zero(figures):
    idle = figures.results.filter(book="idle")
    assert {str(value) for value in (*idle["var"], *idle["es"])} == {"0.0"}
    assert idle["scenario_date"].is_null().all()
    assert contributions_of(figures).filter(book="idle").is_empty()


def test_components_by_series_add_up(figures):
    totals = contributions_of(figures).group_by(KEYS).agg(pl.col("component").sum())
    both = figures.results.join(totals, KEYS, how="left").fill_null(0.0)
    np.testing.assert_allclose(both["component"], both["var"], rtol=1e-12)
    assert (contributions_of(figures)["component"] != 0).all()


def test_an_options_risk_goes_to_its_underlying(figures):
    rows = contributions_of(figures).filter(book="options")
    shares = rows.with_columns(share=pl.col("component") / pl.col("component").sum().over(KEYS))
    np.testing.assert_allclose(shares.filter(series="USD.SE")["share"], 1, atol=0.03)


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("by", ["book", "id"])
def test_components_by_part_add_up(day, figures, method, by):
    portfolio = day.trades.resolve(day.market, by)
    for book in "firm", "rates":
        held = day.positions.filter(pl.col("book").str.starts_with(book.removeprefix("firm")))[by]
        members = [portfolio.groups.index(group) for group in held.unique()]
        parts = allocate(day, portfolio, members, method, 0.99, 10)
        whole = figures.results.filter(book=book, method=method, confidence=0.99, horizon_days=10)
        assert parts.sum() == pytest.approx(whole["var"].item(), rel=1e-9)


@pytest.mark.parametrize(
    ("method", "within"),
    [
        ("parametric", 1e-6),
        ("pca", 1e-6),
        ("delta_gamma", 1e-6),
        ("historical", 1e-6),
        ("monte_carlo", 0.03),
    ],
)
def test_a_parts_component_is_the_slope_of_var_in_its_size(method, within):
    day = day_with(LINEAR + STRADDLE, monte_carlo={"scenarios": 131_072})
    portfolio, count = day.portfolio, len(day.portfolio.groups)
    step = 0.1 if method == "monte_carlo" else 1e-4
    sizes = 1 + step * np.vstack([np.eye(count), -np.eye(count)])
    moved = var_of(day, portfolio, lambda by_group: sizes @ by_group, method, 0.95, 10)
    slopes = (moved[:count] - moved[count:]) / (2 * step)
    parts = allocate(day, portfolio, range(count), method, 0.95, 10)
    np.testing.assert_allclose(parts, slopes, atol=within * parts.sum())


def test_a_books_figures_do_not_depend_on_the_other_books(figures):
    alone = compute_var(day_with(LINEAR[:2], horizon_days=[1, 10]))
    for ours, theirs in [
        (alone.results, figures.results),
        (contributions_of(alone), contributions_of(figures)),
    ]:
        assert_frame_equal(
            ours.filter(book="rates/usd"), theirs.filter(book="rates/usd"), rel_tol=1e-10
        )


@pytest.mark.parametrize("method", NAMES)
def test_a_figure_does_not_depend_on_the_other_figures_or_on_older_history(day, figures, method):
    settings = day.settings.var.model_copy(
        update={"methods": (method,), "confidence": (0.99,), "horizon_days": (10,)}
    )
    alone = replace(
        day,
        settings=day.settings.model_copy(update={"var": settings}),
        history=day.history.up_to(day.dataset.date, 1000 if method == "filtered" else 550),
    )
    expected = figures.results.filter(method=method, confidence=0.99, horizon_days=10)
    assert_frame_equal(compute_var(alone).results, expected, rel_tol=1e-10)


def test_on_a_linear_book_with_normal_returns_all_methods_agree():
    """A long, equally weighted window, so that every method has little sampling error."""
    returns, levels = normal_returns(5000)
    var = {
        "methods": list(METHODS),
        "confidence": 0.95,
        "history": 5000,
        "filtered": {"history": 5000},
        "pca": {"components": 13},
    }
    day = replayed_day(
        LINEAR, returns, levels, var=var, datasets={"window": 5000, "daily_decay": 1}
    )
    sigma = np.linalg.norm(day.exposures @ world().root.T, axis=1)
    results = compute_var(day).results
    for method in METHODS:
        # The filter's volatility rests on about 80 days, and so has a standard error of 8%.
        within = 0.2 if method == "filtered" else 0.06
        rows = results.filter(method=method)
        np.testing.assert_allclose(rows["var"], 1.644854 * sigma, rtol=within)
        np.testing.assert_allclose(rows["es"], 2.062713 * sigma, rtol=within)


@pytest.mark.parametrize("method", ["delta_gamma", "monte_carlo"])
def test_on_a_linear_book_components_are_near_the_parametric_ones(method):
    day = day_of(
        LINEAR,
        world(),
        var={"methods": ["parametric", method], "confidence": 0.95, "mapping": "rates"},
    )
    expected = components(day, method="parametric")
    assert components(day, method=method) == pytest.approx(
        expected, abs=0.03 * sum(expected.values())
    )


@pytest.mark.parametrize("method", NAMES)
def test_holding_series_still_leaves_the_risk_of_the_rest(method):
    def var(rows, moving=None):
        day = day_with(rows)
        moving = moving and np.array([name == moving for name in day.dataset.series])
        return var_of(
            day, day.portfolio, lambda x: x.sum(0, keepdims=True), method, 0.99, 1, moving
        )

    assert var(LINEAR, "GBP.XS") == pytest.approx(var(LINEAR[-1:]), rel=1e-9)


def test_a_book_that_cannot_be_valued_has_no_figures_and_nor_have_its_parents():
    roubles = {"book": "rates/rub", "type": "cash", "currency": "RUB", "notional": 1e6}
    results = compute_var(day_with([*LINEAR, roubles])).results
    assert set(results["book"]) == {"rates/usd", "rates/eur", "equity", "fx"}
    assert compute_var(day_with([roubles])).results.is_empty()


def test_no_positions_have_no_risk():
    assert compute_var(day_with([])).results["var"].to_list() == [0.0] * 2 * len(NAMES)


def test_allocating_a_refused_figure_is_an_error(day):
    with pytest.raises(
        Refusal, match=r"There is no historical VaR\. 99\.99% needs at least 10,000"
    ):
        allocate(day, day.portfolio, [0], "historical", 0.9999, 1)
