"""A new reader corrects the files that an old one loaded, and makes nothing else stale."""

import pytest
from support.projects import Small
from support.without_prefect import backfill

from varflow.settings.sources import RatesSource
from varflow.sources.rates import read, series
from varflow.tasks.engine.staleness import foresee_stale


@pytest.mark.parametrize(
    ("header", "is_corrected"), [("AUDUSD,AUDJPY", True), ("AUDUSD,USDJPY", False)]
)
def test_only_what_a_new_reader_changes_goes_stale(tmp_path, monkeypatch, header, is_corrected):
    small = Small(tmp_path)
    rows = "".join(f"{day},0.66,{105 + n % 3}\n" for n, day in enumerate(small.days))
    small.write("rates/crosses.csv", f"date,{header}\n{rows}")
    with monkeypatch.context() as released:
        released.setattr(RatesSource, "READER_VERSION", None)
        for module in (read, series):
            released.setattr(module, "turned_crosses", lambda meanings: {})
        backfill(small.project, small.days[-1], small.days[-1], ["analyse", "report"])
    stale = {mark.stage for mark in foresee_stale(small.project).stale}
    assert "build_factors" in stale if is_corrected else not stale
