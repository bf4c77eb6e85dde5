"""How files become stored quotes and snapshots."""

import pytest
from support.projects import POSITIONS, START, weekdays

from varflow.core.errors import InputError
from varflow.flows.runtime.summary import RunFailed


def ingest(project, **options):
    return project.backfill(0, only="ingest_rates", **options)


def euro(project):
    return dict(project.sql("select date, value from quotes where series = 'EUR.XS'"))


def test_the_first_source_wins_and_a_disagreement_is_flagged(small):
    day = small.days[-1]
    small.write("better.csv", f"date,EUR.XS\n{day},1.5\n")
    small.edit("varflow.toml", "[[rates]]", '[[rates]]\npath = "better.csv"\n[[rates]]')
    small.backfill(0, only="build_factors")
    assert euro(small)[day] == 1.5
    assert small.sql("select date from data_issues where detail like '%better.csv%'") == [(day,)]
    small.edit("varflow.toml", '[[rates]]\npath = "better.csv"\n', "")
    ingest(small)
    assert euro(small)[day] == small.quotes[day]["EUR.XS"]


def test_a_file_of_the_latest_days_keeps_the_earlier_quotes(small):
    small.write_rates(small.days[:90])
    ingest(small)
    small.write_rates(small.days[85:])
    ingest(small)
    assert euro(small) == {day: quotes["EUR.XS"] for day, quotes in small.quotes.items()}
    assert small.runs("ingest_rates") == small.days


def test_new_reading_options_reach_archived_versions_too(small):
    small.edit("varflow.toml", '"rates/*.csv"', '"price.csv"\nseries = "GLD.C00"')
    for days in (small.days[:5], small.days[5:10]):
        small.write("price.csv", "date,close\n" + "".join(f"{day},100\n" for day in days))
        ingest(small)
    small.edit("varflow.toml", "GLD.C00", "SLV.C00")
    ingest(small)
    assert small.sql("select series, count(*) from quotes group by 1") == [("SLV.C00", 10)]


def test_a_file_that_has_gone_keeps_its_quotes_until_forced(small):
    small.write("rates/gold.csv", f"date,GLD.C00\n{small.days[-1]},2000\n")
    ingest(small)
    (small.folder / "rates/gold.csv").unlink()
    assert ingest(small).warnings == []
    assert small.sql("select value from quotes where series = 'GLD.C00'") == [(2000,)]
    ingest(small, force=["ingest_rates"])
    ingest(small)
    assert small.sql("from quotes where series = 'GLD.C00'") == []


def test_a_bad_file_stores_nothing_and_lists_every_bad_row(small, cli):
    small.write("rates/bad.csv", "date,GLD.C00\n2024-06-26,2000\n2024-06-27,x1\n2024-06-31,2\n")
    finished = cli("run", "--project", small.folder)
    assert finished.status == 2
    assert "rates/bad.csv, line 3" in finished.err
    assert "rates/bad.csv, line 4" in finished.err
    assert {series for (series,) in small.sql("select series from quotes")} == set(START)
    status = cli("status", "--project", small.folder, "--format", "json").rows
    assert [row["stage"] for row in status if row["status"] == "failed"] == ["ingest_rates"]


def test_a_path_that_matches_nothing_is_named(small):
    small.edit("varflow.toml", "positions/*.csv", "positons/*.csv")
    with pytest.raises(InputError, match=r'No file matches path = "positons/\*.csv"'):
        small.run()


def test_a_stray_copy_of_a_positions_file_is_refused(small):
    small.write("positions/book - Copy.csv", POSITIONS)
    with pytest.raises(InputError, match=r"book - Copy.csv, line 2 \(id 1\).*book.csv too"):
        small.run()
    assert small.var("fx") == {small.days[-1]: pytest.approx(small.fx_var(-1))}


def test_sources_add_up_each_with_its_own_latest_snapshot(small):
    header = "id,book,type,currency,notional,as_of\n"
    small.write(
        "more.csv",
        f"{header}9,cash,cash,USD,1,{small.days[95]}\n9,cash,cash,USD,2,{small.days[97]}\n",
    )
    small.edit("varflow.toml", "[datasets]", '[[positions]]\npath = "more.csv"\n[datasets]')
    summary = small.backfill(94, 97)
    cash = small.sql("select date, pv from valuations where book = 'cash' order by date")
    assert cash == list(zip(small.days[95:98], (1, 1, 2), strict=True))
    assert len(small.var("fx")) == 4
    assert f"more.csv has no positions on or before {small.days[94]}." in summary.warnings
    assert f"more.csv (as of {small.days[97]})" in summary.text()


def test_a_snapshot_outlives_its_file(small):
    small.edit("varflow.toml", "positions/*.csv", "nightly/*.csv")
    small.write(f"nightly/{small.days[90]}.csv", POSITIONS)
    small.backfill(90, 90)
    (small.folder / f"nightly/{small.days[90]}.csv").unlink()
    small.write(f"nightly/{small.days[92]}.csv", POSITIONS.replace("EUR,1000000", "EUR,0"))
    small.backfill(90, 92)
    assert [var > 0 for _, var in sorted(small.var("fx/eur").items())] == [True, True, False]


def test_a_file_that_loses_its_date_holds_for_every_date(small):
    undated, dated = (small.folder / f"positions/{name}.csv" for name in ("book", small.days[-1]))
    undated.rename(dated)
    small.backtest(-1)
    dated.rename(undated)
    small.backtest(-2)
    assert small.var("fx") == pytest.approx({small.days[n]: small.fx_var(n) for n in (-2, -1)})


def test_a_date_that_a_new_version_lacks_stays_as_it_was(small):
    rows = {n: f"1,cash,cash,USD,{n},{small.days[n]}\n" for n in (97, 98, 99)}
    small.write(
        "positions/book.csv", "id,book,type,currency,notional,as_of\n" + "".join(rows.values())
    )
    small.backfill(97, only="ingest_positions")
    small.edit("positions/book.csv", rows[98], "")
    small.backtest(98, 98)
    assert small.sql("select pv from valuations where book = 'firm'") == [(98,)]


def test_a_file_overwritten_each_night_is_dated_by_the_run(small):
    small.edit("varflow.toml", '"positions/*.csv"', '"positions/*.csv"\nas_of = "run"')
    small.run(97)
    small.edit("positions/book.csv", "EUR,1000000", "EUR,2000000")
    small.run()
    assert small.var("fx") == pytest.approx(
        {
            small.days[97]: small.fx_var(97),
            small.days[98]: small.fx_var(98),
            small.days[99]: small.fx_var(99, (2e6, -4e5)),
        }
    )
    assert small.sql("from stale_results") == []


def test_positions_older_than_allowed_fail_the_run(small):
    small.edit("varflow.toml", '"positions/*.csv"', '"dated/*.csv"\nmax_age_days = 1')
    small.write(f"dated/{small.days[97]}.csv", POSITIONS)
    with pytest.raises(RunFailed, match=rf"are of {small.days[97]}.*2 business days"):
        small.backfill(97)
    assert set(small.var()) == set(small.days[97:99])


def test_downloads_are_conditional_archived_and_never_lose_quotes(small, web):
    small.edit("varflow.toml", "rates/*.csv", f"{web.url}/rates.csv?api_key=hunter2")
    web.pages["/rates.csv"] = whole = small.rates_text().encode()
    ingest(small)
    ingest(small)
    assert [status for _, status in web.replies] == [200, 304]
    [(name,)] = small.sql("select sha256 from input_files")
    assert small.project.archived(name).read_bytes() == whole
    before = euro(small)

    web.pages["/rates.csv"] = b"<!DOCTYPE html><html><body>Down for maintenance</body></html>"
    with pytest.raises(RunFailed, match=r"rates\.csv") as failure:
        ingest(small)
    web.pages["/rates.csv"] = small.rates_text(small.days[-5::2]).encode()
    ingest(small)
    assert euro(small) == before
    assert "hunter2" not in str(failure.value)
    assert "hunter2" not in str(small.sql("from stored_files, stored_settings, ledger limit 999"))


def test_past_years_are_downloaded_once(small, web):
    from datetime import date

    years = range(date.today().year - 3, date.today().year + 1)
    for year in years:
        web.pages[f"/{year}"] = f"date,EUR.XS\n{weekdays(1, date(year, 1, 1))[0]},1.1\n".encode()
    small.edit("varflow.toml", '"rates/*.csv"', f'"{web.url}/{{year}}"\nfirst_year = {years[0]}')
    ingest(small)
    ingest(small)
    assert [status for _, status in web.replies] == [200] * 4 + [304] * 2
    assert len(euro(small)) == 4


def test_a_public_project_runs_as_it_is_created(shared_data, web, tmp_path, cli, prefect_api):
    import re

    assert cli("init", tmp_path, "--public").status == 0
    settings = (tmp_path / "varflow.toml").read_text()
    treasury = (shared_data / "ust/ust_par_2021_2025_iso.csv").read_text().splitlines()
    mof = (shared_data / "mof/jgbcme_all.csv").read_bytes().splitlines(keepends=True)
    for address in re.findall(r'"https://[^/]+(/[^"?]*)', settings):
        if "{year}" in address:
            for year in range(2021, 2100):
                rows = [row for row in treasury[1:] if row.startswith(str(min(year, 2025)))]
                web.pages[address.format(year=year)] = "\n".join([treasury[0], *rows]).encode()
        elif address.endswith(".zip"):
            web.pages[address] = (shared_data / "ecb/eurofxref-hist.zip").read_bytes()
        else:
            web.pages[address] = b"".join(mof[:2] + mof[-1500 if "_all" in address else -10 :])
    settings = re.sub(r"https://[^/]+", web.url, settings).replace("= 1999", "= 2021")
    (tmp_path / "varflow.toml").write_text(settings)
    finished = cli("run", "--project", tmp_path, "--date", "2025-06-30", "--format", "json")
    assert finished.status == 0, finished.err
    assert {row["method"] for row in finished.rows} == {"parametric", "historical", "filtered"}
    assert all(row["var"] > 0 for row in finished.rows)


def test_a_book_is_one_book_in_whatever_case_two_files_spell_it(small):
    small.write("positions/more.csv", "id,book,type,currency,notional\n9,FX/EUR,cash,EUR,500000\n")
    small.backtest(-1)
    assert small.var("fx") == {small.days[-1]: pytest.approx(small.fx_var(-1, (1.5e6, -4e5)))}


def test_a_date_before_the_first_snapshot_is_bad_input(small, cli):
    (small.folder / "positions/book.csv").rename(small.folder / f"positions/{small.days[-1]}.csv")
    refused = cli("run", "--project", small.folder, "--date", small.days[-2])
    assert (refused.status, "no positions to value" in refused.err) == (2, True)
