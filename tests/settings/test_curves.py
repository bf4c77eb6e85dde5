import pytest

from varflow.core.errors import InputError
from varflow.project import Project
from varflow.sources.rates.read import read_rates

SOFR = '[curves.SOFR]\ncurrency = "USD"\n'
SPREADS = '[curves.BBB]\ncurrency = "USD"\nkind = "spread"\n'


def settings_of(folder, text):
    (folder / "varflow.toml").write_text(text)
    return Project.open(folder).settings


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[curves.EUR]\ncurrency = "EUR"', "a currency's own curves"),
        ('[curves.swap]\ncurrency = "EUR"', "a currency's own curves"),
        ('[curves."A.B"]\ncurrency = "EUR"', "name such as SOFR"),
        (f'{SOFR}[curves.sofr]\ncurrency = "USD"', "declared twice"),
        (
            f'{SOFR}role = "swap"\n[curves.LIBOR]\ncurrency = "USD"\nrole = "swap"',
            "both have the role",
        ),
        (f'{SOFR}fixings = "EUR.R001"', "no overnight rate in USD"),
        (f'{SOFR}kind = "real"\nrole = "gov"', "no role or fixings"),
        (f'{SOFR}[[rates]]\npath = "a.csv"\ncurve = "SOFT"', 'Did you mean "SOFR"'),
        (
            f'{SOFR}[[rates]]\npath = "a.csv"\ncurve = "SOFR"\ncurrency = "EUR"',
            "is in USD, not EUR",
        ),
        (f'{SPREADS}[[rates]]\npath = "a.csv"\ncurve = "BBB"\nquote = "par"', "is a spread curve"),
        (f'{SOFR}[series."SOFR.Z10"]\nkind = "equity"', "a point of the curve SOFR"),
    ],
)
def test_a_curve_that_cannot_be_meant_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        settings_of(tmp_path, text)


@pytest.mark.parametrize(
    ("curves", "source", "file", "expected"),
    [
        (
            SOFR,
            'curve = "SOFR"',
            "date,10Y\n2024-06-28,4.1",
            ("SOFR.Z10", 4.1, "zero", "continuous"),
        ),
        (SOFR, "", "date,sofr.z10\n2024-06-28,4.1%", ("SOFR.Z10", 4.1, "zero", "continuous")),
        (
            SOFR,
            'curve = "SOFR"\nquote = "par"\nday_count = "act/360"',
            "date,6M\n2024-06-28,5",
            ("SOFR.R180", 5, "par", "semiannual ACT/360"),
        ),
        (
            SOFR,
            'curve = "SOFR"',
            "DATE,DGS10\n2024-06-28,4.36",
            ("SOFR.Z10", 4.36, "par", "semiannual"),
        ),
        (
            SOFR,
            'series = "SOFR.R001"',
            "date,x\n2024-06-28,5.3",
            ("SOFR.R001", 5.3, "simple", "ACT/360"),
        ),
        (SPREADS, 'curve = "BBB"', "date,5Y\n2024-06-28,1.5%", ("BBB.Z05", 150, "price", "")),
        (SPREADS, 'quote = "par"', "date,BBB.Z05\n2024-06-28,150", ("BBB.Z05", 150, "price", "")),
        (
            "",
            'currency = "USD"\nquote = "discount"',
            "date,3M\n2024-06-28,5.2",
            ("USD.R090", 5.2, "discount", "ACT/360"),
        ),
    ],
)
def test_quotes_reach_their_curve_with_their_terms(tmp_path, curves, source, file, expected):
    settings = settings_of(tmp_path, f'{curves}[[rates]]\npath = "a.csv"\n{source}')
    reading = read_rates(f"{file}\n".encode(), "a.csv", settings.rates[0])
    assert (reading.quotes.drop("date").rows(), reading.notes) == ([expected], [])


def test_a_spread_curve_in_percent_is_doubted(tmp_path):
    settings = settings_of(tmp_path, f'{SPREADS}[[rates]]\npath = "a.csv"\ncurve = "BBB"')
    (note,) = read_rates(b"date,5Y\n2024-06-28,1.5\n", "a.csv", settings.rates[0]).notes
    assert "scale = 100" in note
