"""The comparison fails when it should, and a correction excuses only what it names."""

import pytest
from released.comparing import Correction, differences, table

COLUMNS = ["book", "var", "note"]
FX, RATES = ["fx", 100.0, None], ["rates", 2000.0, "Too few days."]
RELEASED = table(COLUMNS, [FX, RATES])


def faults(*rows, columns=COLUMNS, grows=False, **how):
    return differences(RELEASED, table(columns, rows, grows=grows, prose=["note"]), **how)


@pytest.mark.parametrize(
    "rows",
    [
        [["fx", 100.0000003, None], RATES],
        [["fx", None, None], RATES],
        [["fx", "nan", None], RATES],
        [["FX", 100.0, None], RATES],
        [FX, ["rates", 2000.0, None]],
        [FX],
        [FX, FX, RATES],
        [],
    ],
)
def test_a_moved_lost_or_gained_row_is_a_fault(rows):
    assert faults(*rows)


def test_a_lost_column_is_a_fault():
    assert faults(FX[:2], RATES[:2], columns=COLUMNS[:2])


def test_rounding_new_columns_and_new_wording_are_no_fault():
    rows = ["rates", 2000.0, "Short.", 1], ["fx", 100.00000005, "New.", 2]
    assert not faults(*rows, columns=[*COLUMNS, "new"])


def test_order_counts_only_where_it_is_promised():
    assert faults(RATES, FX, ordered=True)
    assert not faults(FX, RATES, ordered=True)


def test_a_table_that_grows_may_gain_rows_but_lose_none():
    assert not faults(FX, FX, RATES, grows=True)
    assert faults(FX, FX, grows=True)


@pytest.mark.parametrize(
    "change", [{"figures": {"var": 90.0}}, {"columns": ["var"]}, {"rows": True}]
)
def test_a_correction_reaches_only_its_own_rows(change):
    mended = [Correction(case="var", reason="Wrong.", where={"book": "fx"}, **change)]
    assert not faults(["fx", 90.0, None], RATES, corrections=mended)
    assert faults(["fx", 90.0, None], ["rates", 1.0, "Short."], corrections=mended)


def test_a_corrected_figure_is_pinned_in_its_turn():
    mended = [Correction(case="var", reason="Wrong.", where={"book": "fx"}, figures={"var": 90.0})]
    assert faults(FX, RATES, corrections=mended)


def test_a_correction_needs_a_reason():
    with pytest.raises(ValueError, match="reason"):
        Correction(case="var", reason=" ", columns=["var"])
