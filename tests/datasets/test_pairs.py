"""A correlation record's name is split into two of the file's series, whatever points they hold."""

from itertools import combinations_with_replacement

import polars as pl
import pytest

from varflow.datasets.pairs import pairs_named


@pytest.mark.parametrize(
    "series",
    [
        ["EUR.XS", "USD.Z02"],
        ["AAPL", "BRK-B", "BT.A", "BT.A.L", "EUR.XS", "L", "^GSPC"],
        ["A", "A.B", "B.C", "C"],
        ["BP.", "RR/ LN EQUITY", ".FTSE"],
    ],
)
def test_each_record_is_split_into_the_pair_that_made_it(series):
    pairs = list(combinations_with_replacement(sorted(series), 2))
    found = pairs_named(pl.Series([".".join(pair) for pair in pairs]), series)
    assert found.struct.unnest().rows() == pairs
