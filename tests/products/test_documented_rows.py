"""The pages on positions and products, and the stored table, held to the code."""

import re
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
from products.setups import first_order, market_of, with_history, with_overnight_rate

from varflow.pricing.trades import Trades
from varflow.products.registry import PRODUCTS
from varflow.products.schema import COLUMNS, POSITIONS
from varflow.settings.sources import PositionsSource
from varflow.sources.positions.read import read_positions

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "docs/positions.md", *sorted(ROOT.glob("docs/products/*.md"))]
PAGE = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)


def test_every_type_has_an_example_that_loads_and_has_a_value_and_risk():
    source = PositionsSource(path="example.csv")
    blocks = re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)
    readings = [read_positions(block.encode(), "example.csv", source) for block in blocks]
    assert [note for reading in readings for note in reading.notes] == []
    positions = pl.concat(reading.positions for reading in readings)
    assert set(positions["type"]) == set(PRODUCTS)
    portfolio = Trades(positions).resolve(with_overnight_rate(with_history(market_of())), "id")
    assert (portfolio.failures, portfolio.warnings) == ({}, [])
    assert np.isfinite(portfolio.values).all()
    assert first_order(portfolio).any(axis=1).all()


def test_the_table_of_types_lists_the_columns_that_each_needs():
    for name, product in PRODUCTS.items():
        (cell,) = re.findall(rf"^\| `{name}` \| (`.*?) \|.*\|$", PAGE, re.MULTILINE)
        assert cell.replace("`", "").split(", ") == list(product.needs)


def test_every_column_is_documented():
    table = "".join(re.findall(r"^\| (`.*?) \|", PAGE, re.MULTILINE))
    assert [name for name in COLUMNS if f"`{name}`" not in table] == []


def test_the_released_columns_keep_their_types_and_the_order_that_digests_follow():
    with duckdb.connect() as connection:
        connection.execute((ROOT / "sql/migrations/002_positions.sql").read_text())
        stored = [row[:2] for row in connection.execute("describe stored_positions").fetchall()]
    names = {pl.String: "VARCHAR", pl.Float64: "DOUBLE", pl.Date: "DATE", pl.Int64: "BIGINT"}
    expected = [(name, names[type(dtype)]) for name, dtype in POSITIONS.items()]
    assert stored[1:] == [column for column in expected if column in stored]
