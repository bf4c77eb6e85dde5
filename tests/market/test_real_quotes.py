from datetime import date

import polars as pl
import pytest
from market.quoting import levels

from varflow.market.factors import build_history
from varflow.market.quality import disagreements, find_issues
from varflow.settings.market import MarketSettings
from varflow.settings.sources import RatesSource
from varflow.sources.rates.read import read_rates

SETTINGS = MarketSettings()


def quotes_in(path):
    return read_rates(path.read_bytes(), path.name, RatesSource(path=path.name)).quotes


def test_the_ragged_treasury_file_is_caught_beside_the_clean_one(shared_data):
    clean, ragged, fed = (
        quotes_in(shared_data / name).with_columns(source=pl.lit(name), rank=rank)
        for rank, name in enumerate(
            [
                "ust/ust_par_1990_2022-03_native.csv",
                "ust/ust_par_1990_2022-02_ragged.csv",
                "fed/FRB_H15_1962_2024.csv",
            ]
        )
    )
    assert disagreements(pl.concat([clean, fed])).is_empty()
    caught = disagreements(pl.concat([clean, ragged]))
    assert caught.filter(pl.col("date").dt.year() == 1995)["date"].n_unique() > 240
    assert caught["detail"].str.contains("_ragged").all()


def test_the_francs_jump_is_flagged_and_kept_and_the_rouble_goes_stale(shared_data):
    quotes = quotes_in(shared_data / "ecb/eurofxref-hist.zip")
    history = build_history(quotes, SETTINGS, date(2015, 1, 1), date(2022, 12, 31))
    issues = find_issues(quotes, history, SETTINGS)
    flags = set(issues.drop("detail").rows())
    assert (date(2015, 1, 15), "CHF.XS", "outsize") in flags
    assert (date(2022, 3, 16), "RUB.XS", "stale") in flags
    assert len(issues) < 40
    francs_per_euro = levels(history, "EUR.XS") / levels(history, "CHF.XS")
    jump = history.row(date(2015, 1, 15))
    assert francs_per_euro[jump - 1 : jump + 1] == pytest.approx([1.201, 1.028])
