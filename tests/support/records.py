"""A project with an eventful past, and all that its warehouse holds."""

from collections import Counter

from support.projects import POSITIONS, SETTINGS, Small
from support.without_prefect import backfill

from varflow.tasks.record.sign_off import comment, reopen, sign_off
from varflow.warehouse.export import PUBLIC_VIEWS, export_database
from varflow.warehouse.store import reading

NO_REPORTS = ("analyse", "report")
# These only spare work, or describe one copy of a warehouse.
_UNCOMPARED = ("notes", "schema_versions", "factor_checks", "leftovers")


def contents(project, known_at=None, views=PUBLIC_VIEWS):
    """The rows of every public view and every table, as text so that NaN equals itself."""
    with reading(project) as store:
        store.known_at(known_at)
        tables = [name for (name,) in store.rows("select table_name from duckdb_tables()")]
        names = [*views, *(name for name in tables if name not in _UNCOMPARED)]
        return {name: Counter(map(repr, store.rows(f"from {name}"))) for name in names}


def differing(found, expected):
    return [name for name in found | expected if found.get(name) != expected.get(name)]


def files(folder, *tops):
    paths = (path for top in tops for path in (folder / top).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def eventful(folder):
    """Days 85 to 99, of which 90 is signed. `backup.duckdb` is from before 92 was run.

    Rates roll, a quote is corrected, the undated book changes and so does a limit, so some days are
    restated and some stay stale.
    """
    small = Small(folder, settings=f"{SETTINGS}\n[[limits]]\nlimit = 9000\n")
    days = small.days
    small.write_rates(days[:92])
    backfill(small.project, days[85], days[91], NO_REPORTS)
    sign_off(small.project, days[90], "Ann", None)
    export_database(small.project, folder / "backup.duckdb")

    small.quotes[days[88]]["EUR.XS"] *= 1.001
    small.write_rates(days[87:])
    small.write("positions/book.csv", POSITIONS.replace("1000000", "1500000"))
    backfill(small.project, days[88], days[95], NO_REPORTS)
    small.write("rates/bad.csv", "date,CHF.XS\n2024-06-28,#VALUE!\n2024-06-31,1.1\n")
    small.edit("varflow.toml", "limit = 9000", "limit = 90000")
    backfill(small.project, days[95], days[99])
    comment(small.project, days[91], "fx", "Bö", "A 'quoted' réason,\non two lines.")
    (folder / "rates" / "bad.csv").unlink()
    sign_off(small.project, days[97], "Ann", "In haste.")
    reopen(small.project, days[97], "Bö", "Too soon.")
    return small
