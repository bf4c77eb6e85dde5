"""A product with columns of its own is one module and one line, in a copy of the source."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from support.projects import VARFLOW, Small

import varflow
from varflow.core.errors import VarflowError
from varflow.products.money_market import CASH
from varflow.products.schema import columns_of
from varflow.products.terms.columns import Column
from varflow.warehouse.deliveries.snapshot import load_positions, snapshots_in_use
from varflow.warehouse.store import reading

MODULE = """
from varflow.products.product import Product
from varflow.products.terms.checks import Check
from varflow.products.terms.columns import Column


def _collateral(rows, sheet):
    sheet.runs_until(rows, rows.days(sheet.today, "returned"))
    cash = sheet.pay(sheet.spot(rows, rows.text("currency")), sheet.today)
    sheet.hold(rows, rows.number("notional") * (1 - rows.fraction("haircut", default=0)) * cash)


COLLATERAL = Product(
    _collateral,
    needs=("notional", "returned"),
    declares={
        "haircut": Column("number", unit="%", small=True, if_unused="refuse"),
        "returned": Column("date_or_tenor"),
    },
    checks=(Check("haircut", lambda rows: rows.number("haircut") > 100, "is more than all."),),
)
"""
LINE = 'PRODUCTS["collateral"] = collateral.COLLATERAL\n'
# The table gains a column between two dates of one file.
PLEDGED = """\
as_of,id,book,type,currency,notional,Haircut (%),returned
2024-06-27,1,fx/pledged,collateral,EUR,500000,,6 months
2024-06-28,1,fx/pledged,collateral,EUR,500000,20%,6 months
2024-06-28,2,fx/pledged,collateral,GBP,900000,5,2024-06-03
"""


@pytest.fixture
def extended(tmp_path):
    """Runs a command of a varflow that has the new product."""
    source = tmp_path / "source" / "varflow"
    shutil.copytree(Path(varflow.__file__).parent, source)
    for name in ("flows", "tasks", "sql", "warehouse"):
        if not (source / name).is_dir():
            # A checkout without symbolic links.
            (source / name).unlink(missing_ok=True)
            shutil.copytree(Path(__file__).parents[2] / name, source / name)
    (source / "products/collateral.py").write_text(MODULE)
    with (source / "products/registry.py").open("a") as registry:
        registry.write(f"from varflow.products import collateral\n{LINE}")

    def run(*arguments):
        return subprocess.run(
            [*VARFLOW, *map(str, arguments)],
            cwd=source.parent,
            env=os.environ | {"PYTHONPATH": str(source.parent)},
            capture_output=True,
            text=True,
        )

    return run


def test_it_goes_from_a_file_through_an_older_warehouse_to_var(tmp_path, extended, prefect_api):
    small = Small(tmp_path / "small")
    small.backfill(-3, only="compute_var")
    small.write("positions/pledged.csv", PLEDGED)

    dates = "--from", small.days[-3], "--to", small.days[-1]
    done = extended("backfill", "--project", small.folder, *dates, "--only", "compute_var")
    assert done.returncode == 0, done.stderr
    expected = [(1e6, -4e5), (1e6 + 5e5, -4e5), (1e6 + 0.8 * 5e5, -4e5)]
    assert small.var("fx") == pytest.approx(
        {small.days[day]: small.fx_var(day, held) for day, held in enumerate(expected, -3)}
    )
    assert small.runs("compute_var").count(small.days[-3]) == 1, "the day without it went stale"

    with reading(small.project) as store, pytest.raises(VarflowError, match="Upgrade varflow"):
        load_positions(store, snapshots_in_use(store))


def test_its_columns_are_checked_as_it_declares(tmp_path, extended):
    file = tmp_path / "book.csv"
    file.write_text(
        "id,book,type,currency,notional,haircut,returned\n"
        "1,a,collateral,EUR,1,120,1Y\n2,a,collateral,EUR,1,5,\n3,a,cash,EUR,1,5,\n"
    )
    said = " ".join(extended("check", file).stderr.split())
    assert 'line 2 (id 1): haircut "120" is more than all.' in said
    assert "line 3 (id 2): type collateral needs `returned`" in said
    assert 'line 4 (id 3): haircut "5" is no term of type cash.' in said


@pytest.mark.parametrize("name", ["rate", "line", "snapshot", "index_tenor", "recovery"])
def test_a_column_has_one_meaning(name):
    first = replace(CASH, declares={"recovery": Column("number", unit="%")})
    assert "recovery" in columns_of({"first": first, "alike": first})
    with pytest.raises(ValueError, match=f"second declares `{name}`"):
        columns_of({"first": first, "second": replace(CASH, declares={name: Column("number")})})
