"""What the command line stores and prints, against a second implementation of the conventions."""

import math
import shutil
from itertools import pairwise

import pytest
from independent import plain_market as market
from independent import plain_risk as risk
from independent import sample

from varflow.cli.main import main

DAYS = [day for day in market.DAYS if day >= sample.FIRST]
CONFIDENCES = (0.6, 0.95, 0.975)


@pytest.fixture(scope="module")
def project(prefect_api, tmp_path_factory):
    folder = tmp_path_factory.mktemp("independent")
    sample.write_project(folder)
    dates = ["--from", str(sample.FIRST), "--to", str(sample.LAST)]
    try:
        main(["backfill", "--project", str(folder), *dates, "--only", "backtest"])
    except SystemExit as stop:
        if stop.code:
            raise
    return folder


@pytest.fixture
def printed(cli, project):
    """A command's rows as {every column but the last: the last}."""

    def run(*arguments, columns=None):
        finished = cli(*arguments, "--project", project, "--format", "json")
        assert finished.status == 0, finished.err
        rows = [[row[name] for name in columns or row] for row in finished.rows]
        return {tuple(row[:-1]): row[-1] for row in rows}

    return run


@pytest.fixture
def stored(printed):
    def query(columns, view, where="true"):
        since = f"date >= '{sample.FIRST}'"
        return printed("sql", f"select {columns} from {view} where {since} and {where}")

    return query


def agree(found, expected, noise=1e-6):
    """Equal to seven digits, where a row of zero may be left out."""
    assert expected
    expected = {(str(key[0]), *key[1:]): value for key, value in expected.items()}
    pairs = {key: (found.get(key, 0), expected.get(key, 0)) for key in sorted(found | expected)}
    wrong = [(k, p) for k, p in pairs.items() if not math.isclose(*p, rel_tol=1e-7, abs_tol=noise)]
    assert not wrong, "\n".join(map(str, wrong[:20]))


def every_book(days=DAYS):
    return [(day, name, book) for day in days for name, book in risk.books(day, "EUR").items()]


def test_levels_and_fills(stored):
    levels = {(day, name): v for day in DAYS for name, v in market.LEVELS[day].items()}
    agree(stored("date, series, level", "factor_levels"), levels, 1e-11)
    filled = {(day, name): 1 for day in DAYS for name in market.FILLED[day]}
    agree(stored("date, series, filled", "factor_levels"), filled)


@pytest.mark.parametrize("dataset", market.DATASETS)
def test_volatilities(stored, dataset):
    found = stored("date, series, sigma", "volatilities", f"dataset = '{dataset}'")
    members = [(day, name) for day in DAYS for name in market.weighted_returns(day, dataset)]
    agree(found, {(day, name): market.sigma(day, name, dataset) for day, name in members}, 1e-13)


@pytest.mark.parametrize("dataset", market.DATASETS)
def test_files_byte_for_byte(project, dataset):
    for day in DAYS[0], DAYS[-1]:
        for name, lines in market.dataset_files(day, dataset).items():
            written = (project / "datasets" / str(day) / name).read_bytes()
            assert written.decode("ascii").split("\n") == [*lines, ""]


def test_values_and_exposures(stored):
    agree(stored("date, book, pv", "valuations"), {(d, n): b.value for d, n, b in every_book()})
    exposures = {(d, n, s): x for d, n, b in every_book() for s, x in b.exposures.items()}
    agree(stored("date, book, series, amount", "exposures"), exposures)


def test_parametric_var(stored):
    where = "method = 'parametric' and confidence = 0.975 and horizon_days = 10"
    figures = {(d, n): risk.parametric(b, d, "EUR", 0.975, 10) for d, n, b in every_book()}
    for index, column in enumerate(["var", "es"]):
        expected = {key: figure[index] for key, figure in figures.items()}
        agree(stored(f"date, book, {column}", "var_results", where), expected)
    parts = {(*key, s): x for key, figure in figures.items() for s, x in figure[2].items()}
    agree(stored("date, book, series, component", "contributions", where), parts)


@pytest.mark.parametrize("confidence", CONFIDENCES)
def test_historical_var(stored, confidence):
    where = f"method = 'historical' and confidence = {confidence} and horizon_days = 1"
    for index, column in enumerate(["var", "es"]):
        expected = {(d, n): risk.historical(b, d, confidence)[index] for d, n, b in every_book()}
        agree(stored(f"date, book, {column}", "var_results", where), expected)


def test_pnl_and_exceedances(stored):
    pnl, exceeded = {}, {}
    for before, day in pairwise(DAYS):
        returns = risk.net_of_base(market.RETURNS[day], "EUR")
        for name, book in risk.books(before, "EUR").items():
            pnl[day, name, "hypothetical"] = book.gains[day]
            pnl[day, name, "risk"] = sum(x * returns.get(s, 0) for s, x in book.exposures.items())
            if book.exposures.get("EUR.Z30"):
                continue  # Its quotes have stopped, and a move across a gap is not tested.
            exceeded[day, name] = -book.gains[day] > risk.parametric(book, before, "EUR", 0.6, 1)[0]
    agree(stored("date, book, kind, pnl", "pnl", f"date > '{sample.FIRST}'"), pnl)
    found = stored(
        "date, book, exceeded", "exceedances", "method = 'parametric' and confidence = 0.6"
    )
    assert len(found) == len(exceeded)
    agree(found, exceeded)


def test_backtest_counts_and_kupiec(printed, stored):
    hits = stored(
        "date, book, exceeded", "exceedances", "method = 'parametric' and confidence = 0.6"
    )
    found = printed("backtest", columns=["book", "method", "confidence", "kupiec_lr"])
    for name in risk.books(sample.FIRST, "EUR"):
        days = [hit for (_, book), hit in hits.items() if book == name]
        ratio = 2 * sum(
            math.log(days.count(hit) / len(days) / (0.4 if hit else 0.6)) for hit in days
        )
        assert found[name, "parametric", 0.6] == pytest.approx(ratio, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("base", ["USD", "JPY"])
def test_var_and_map_in_another_base_currency(printed, base):
    books = risk.books(sample.LAST, base)
    found = printed("map", "--base-currency", base, columns=["book", "series", "amount"])
    expected = {(n, s): x for n, book in books.items() for s, x in book.exposures.items()}
    agree(found, expected, 1e-4)
    options = ["--method", "parametric", "--confidence", "0.99", "--horizon", "5"]
    found = printed("var", "--base-currency", base, *options, columns=["book", "var"])
    agree(
        found, {(n,): risk.parametric(b, sample.LAST, base, 0.99, 5)[0] for n, b in books.items()}
    )


def test_check_prints_the_quotes_as_given(printed, project):
    found = printed("check", project / "par.csv", columns=["date", "series", "value"])
    agree(found, {(d, n): v for d, row in market.FILES["par"].items() for n, v in row.items()}, 0)


def test_a_book_fails_on_the_day_that_its_series_goes_stale(cli, project, tmp_path):
    folder = shutil.copytree(project, tmp_path / "copy")
    (folder / "positions" / "swiss.csv").write_text(
        "id,book,type,currency,notional\nS,swiss,cash,CHF,1\n"
    )
    stale = min(day for day in DAYS if "CHF.XS" not in market.LEVELS[day])
    before = DAYS[DAYS.index(stale) - 1]
    dates = ["--from", before, "--to", stale]
    finished = cli("backfill", "--project", folder, *dates, "--only", "compute_var")
    assert finished.status != 0
    assert "CHF.XS" in finished.err
    query = "select distinct date from var_results where book = 'swiss'"
    assert cli("sql", query, "--project", folder, "--format", "json").rows == [
        {"date": str(before)}
    ]
