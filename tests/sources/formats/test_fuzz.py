"""Any bytes give a result or a clean message. Below the quick run are what long runs have found."""

import tracemalloc

import pytest
from datasets.test_read import CORRELATIONS, VOLATILITIES, read
from sources.reading import positions, quotes, rates, refusal
from support import fuzz

from varflow.core.errors import InputError

ONE_QUOTE = "date,USD.SE\n2024-06-28,5\n"
# Each of these took minutes or hours. Should one come back, its test will not end.
LONG = 120_000


@pytest.mark.parametrize("target", fuzz.TARGETS)
def test_any_bytes_give_a_finite_result_or_a_message(target):
    outcomes = {fuzz.is_read(target, *fuzz.case(target, number)) for number in range(50)}
    assert outcomes == {True, False}


def test_a_long_run_of_carriage_returns_is_blank_lines():
    content = ONE_QUOTE + "\r" * 5 * LONG + "2024-06-27,4\r\r\n"
    assert quotes(content) == {("2024-06-28", "USD.SE"): 5, ("2024-06-27", "USD.SE"): 4}


def test_a_web_page_with_a_blank_title_is_refused():
    assert "HTML" in refusal(rates, "<html><title>" + " " * 4000)


@pytest.mark.parametrize("mark", ["(", "_", " ."])
def test_a_long_heading_of_punctuation_names_no_series(mark):
    content = f"date,USD.SE,a{mark * (LONG // 2)}!\n2024-06-28,5,6\n"
    assert quotes(content) == {("2024-06-28", "USD.SE"): 5}


def test_a_long_cell_of_commas_is_no_number():
    content = f'date,USD.SE,note\n2024-06-28,5,"{"," * LONG}z"\n'
    assert quotes(content) == {("2024-06-28", "USD.SE"): 5}


def test_a_rate_whose_inverse_overflows_is_refused():
    assert "JPY.XS for 2024-06-28" in refusal(rates, "date,USD/JPY\n2024-06-28,1e-320\n")


def test_a_price_in_32nds_with_other_scripts_figures_is_refused():
    content = "id,book,type,currency,notional,rate,maturity,price\n1,a,bond,USD,9,4,5Y,٩٩-16\n"
    assert "32nds" in refusal(positions, content)


def test_a_multiplier_in_another_scripts_figures_is_refused():
    header = "FREQ;BASE_CUR;QUOTE_CUR;UNIT_MULT;TIME_PERIOD;OBS_VALUE\n"
    assert "how many units" in refusal(rates, f"{header}B;JPY;NOK;٢;2024-06-28;6.25\n")


def test_a_small_file_cannot_claim_millions_of_cells():
    header = "date" + "".join(f",A{number}.SE" for number in range(2_000))
    assert "2,001 columns" in refusal(rates, header + "\n2024-06-28,1" * 10_000)


def test_a_datasets_date_may_be_followed_by_many_spaces(tmp_path):
    with pytest.raises(InputError, match="is not a date"):
        read(tmp_path, VOLATILITIES.replace("DATE=06/28/24", f"DATE=1{' ' * LONG}x"))


def test_a_count_of_thousands_of_figures_is_a_wrong_count(tmp_path):
    with pytest.raises(InputError, match="LINES="):
        read(tmp_path, VOLATILITIES.replace("LINES=3", "LINES=3" + ",000" * 2_000))


def test_missing_correlations_are_counted_without_making_their_matrix(tmp_path):
    more = "".join(f"A{number}.SE.VOLD,1,0.94,1,ND\n" for number in range(3_997))
    missing = 4_000 * 3_999 // 2 - 3
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"{missing:,} pairs, such as A0.SE and A1.SE"):
            read(tmp_path, VOLATILITIES.replace("LINES=3", "LINES=4000") + more, CORRELATIONS)
        assert tracemalloc.get_traced_memory()[1] < 8 * 4_000**2
    finally:
        tracemalloc.stop()
