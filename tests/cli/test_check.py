import pytest

PRICES = "Date,Open,Close\n03/04/2025,1,8100.5\n"
BOOK = (
    "id,book,type,currency,notional,maturity\n1,=A1,cashflow,USD,5,2Y\n2,b,cashflow,USD,6,1/31/30\n"
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_refusal_names_the_option_that_settles_it(cli, tmp_path):
    (tmp_path / "ftse.csv").write_text(PRICES)
    unnamed = cli("check", "ftse.csv")
    assert (unnamed.status, unnamed.out) == (2, "") and "--series" in unnamed.err
    assert '--date-order "dmy"' in cli("check", "ftse.csv", "--series", "gbp.se").err
    done = cli("check", "ftse.csv", "--series", "gbp.se", "--date-order", "dmy", "--format", "json")
    assert done.rows == [{"date": "2025-04-03", "series": "GBP.SE", "value": 8100.5}]
    assert [path.name for path in tmp_path.iterdir()] == ["ftse.csv"]


def test_the_projects_settings_apply_and_options_override_them(cli, tmp_path):
    folder = tmp_path / "firm"
    folder.mkdir()
    (folder / "ftse.csv").write_text(PRICES)
    settings = '[[rates]]\npath = "*.csv"\nseries = "GBP.SE"\ndate_order = "mdy"\n'
    (folder / "varflow.toml").write_text(settings)
    done = cli(
        "check", "firm/ftse.csv", "--project", folder, "--set", "scale = 2", "--format", "csv"
    )
    assert done.out == "date,series,value\n2025-03-04,GBP.SE,16201.0\n"


def test_positions_and_pnl_are_told_from_rates(cli, tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    (tmp_path / "pnl.csv").write_text("date,book,pnl\n2024-06-28,a,-1\n")
    book = cli("check", "book.csv", "--format", "json")
    assert [row["maturity"] for row in book.rows] == ["2Y", "2030-01-31"]
    assert "2 positions in 2 books" in book.err
    assert cli("check", "pnl.csv", "--format", "json").rows[0]["pnl"] == -1


def test_a_cross_rate_is_not_passed_off_as_dollars(cli, tmp_path):
    (tmp_path / "fx.csv").write_text("date,EURCHF\n2024-06-28,0.8\n")
    assert "in EUR per unit" in cli("check", "fx.csv").err


@pytest.mark.parametrize(
    "options",
    [("--decimal", ";"), ("--encoding", "rot13"), ("--set", "scale"), ("--series", "USD/USD")],
)
def test_a_bad_option_is_a_usage_error(cli, tmp_path, options):
    (tmp_path / "ftse.csv").write_text(PRICES)
    done = cli("check", "ftse.csv", *options)
    assert done.status == 2 and options[0].removeprefix("--") in done.err
    assert "Value error" not in done.err


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("date;GBP.SE\n2024-06-28;8,100\n", '--decimal "."'),
        ("date,a,b\n2024-06-28,1,2\n", """--set 'columns = { "a" = "A", "b" = "B" }'"""),
        # A cell that looks like a setting is no remedy.
        ("date,GBP.SE\n2024-06-28,scale = {2}\n", None),
    ],
)
def test_only_a_real_remedy_is_offered_as_an_option(cli, tmp_path, content, option):
    (tmp_path / "rates.csv").write_text(content)
    done = cli("check", "rates.csv")
    assert done.status == 2
    assert done.err.partition("give it as an option: ")[2].strip() == (option or "")
