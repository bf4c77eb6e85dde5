"""Warnings are stored with a kind, and a run's summary gives each once."""

from pathlib import Path
from typing import get_args

from support.projects import POSITIONS, SETTINGS

from varflow.core.caveats import CaveatKind
from varflow.warehouse.store import writing

MORE_SETTINGS = """
[[pnl]]
path = "actual.csv"

[[stress]]
name = "gold"
shocks = { "GLD.C00" = "-10%" }
"""


def test_warnings_are_grouped_by_kind_and_subject_whatever_their_words(small):
    first, second, third, last = small.days[-4:]
    due = f"5,rates,cashflow,USD,1,{second}\n6,rates,cashflow,USD,1,{last}\n"
    small.write("positions/book.csv", POSITIONS + due)
    rows = f"{second},desk1,1\n{third},desk1,1\n{second},desk2,1\n"
    small.write("actual.csv", "date,book,pnl\n" + rows)
    small.write("varflow.toml", SETTINGS + MORE_SETTINGS)

    said = small.backfill(-4, only=None).warnings
    assert small.sql("select kind, subject, min(date) from warnings group by all order by all") == [
        ("inactive_positions", None, second),
        ("pnl_without_positions", "desk1", second),
        ("pnl_without_positions", "desk2", second),
        ("stress_not_applied", "gold", first),
    ]
    inactive = "Positions that contribute nothing: {} matured or expired."
    assert [each for each in said if "nothing" in each] == [inactive.format(2)]
    desk1, desk2 = (each for each in said if "held no positions" in each)
    assert '"desk1"' in desk1 and desk1.endswith(f"(2 days, to {third})")
    assert '"desk2"' in desk2 and desk2.endswith(f"(1 day, to {second})")

    with writing(small.project) as store:
        # As schema 2 stored them.
        store.rows("update stored_warnings set kind = null, subject = null")
    assert small.sql("select distinct kind = message from warnings") == [(True,)]
    assert [each for each in small.backtest(-4).warnings if "nothing" in each] == [
        inactive.format(2),
        f"{inactive.format(1)} (2 days, to {third})",
    ]


def test_every_kind_is_documented():
    page = (Path(__file__).parents[2] / "docs/warehouse.md").read_text("utf-8")
    assert [kind for kind in get_args(CaveatKind) if f"`{kind}`" not in page] == []
