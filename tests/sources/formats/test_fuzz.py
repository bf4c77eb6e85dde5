"""Any bytes give rows or a clean message."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sources.formats.test_file_forms import FORMS
from sources.positions.test_read import CLEAN
from sources.publishers.test_codes import LAYOUTS
from sources.reading import as_bytes, positions, rates

from varflow.core.errors import InputError
from varflow.sources.pnl import read_forecasts

RATES = [*FORMS.values(), *(content for content, _ in LAYOUTS.values())]
POSITIONS = [
    CLEAN,
    "id;book;type;currency;notional;as_of;spread;option\n1;a;cash;USD;1,5;1/2/24;;\n",
]
FORECASTS = ["date,book,var,pnl,confidence\n2024-06-27,a,5,1,0.99\n2024-06-28,a,5,-1,0.99\n"]
PIECES = [
    *'\n\r,;\t" .-/%()#:0^*$\0',
    *("é", "٣", "²", "\ufeff", "1e999", "nan", "date", "series", "value", "Total", "99Y", "31"),
    *("2024-06-28", "1/2/3", "0 Mo", "USD", "book", "\n\n", '""'),
]


def mutations(samples):
    insertion = st.one_of(st.sampled_from(PIECES).map(str.encode), st.binary(max_size=3))
    edits = st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 12), insertion), min_size=1, max_size=4
    )

    def edited(sample, changes):
        content = as_bytes(sample)
        for share, length, inserted in changes:
            at = int(share * len(content))
            content = content[:at] + inserted + content[at + length :]
        return content

    soup = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
    mutated = st.builds(edited, st.sampled_from(samples), edits)
    return st.one_of(mutated, mutated, mutated, soup, st.binary(max_size=60))


@pytest.mark.parametrize(
    ("read", "samples"),
    [
        (lambda content: rates(content).quotes, RATES),
        (lambda content: rates(content, series="USD.SE").quotes, RATES),
        (lambda content: positions(content).positions, POSITIONS),
        (lambda content: read_forecasts(as_bytes(content), "var.csv"), FORECASTS),
    ],
    ids=["rates", "one series", "positions", "forecasts"],
)
def test_any_bytes_give_finite_rows_or_a_message(read, samples):
    @settings(max_examples=200)
    @given(mutations(samples))
    def check(content):
        with contextlib.suppress(InputError):
            rows = read(content)
            assert all(column.is_finite().all() for column in rows if column.dtype.is_float())

    check()
