"""On publishers' real files, a day is complete unless something is really missing."""

from datetime import date

from support.market_nights import compute, not_complete
from support.publishers import FILES, POSITIONS, real_project


def test_of_four_exchanges_autumn_only_two_days_lack_a_close(shared_data, tmp_path):
    """Tokyo's exchange broke down on 2020-10-01, and Yahoo has no FTSE for 2020-12-22."""
    files = {name: series for name, series in FILES.items() if name.startswith("yahoo")}
    rows = (row for row in POSITIONS.splitlines(keepends=True) if "book" in row or "shares" in row)
    project = real_project(tmp_path, shared_data, files, "".join(rows))
    for name in files:
        lines = (tmp_path / name).read_text().splitlines(keepends=True)
        kept = (line for line in lines if line.startswith("2020") or not line[0].isdigit())
        project.write(name, "".join(kept))
    days = [date.fromordinal(date(2020, 1, 1).toordinal() + count) for count in range(366)]
    rates = "".join(f"{day},1.1,1.3,0.01\n" for day in days if day.weekday() < 5)
    project.write("fx.csv", "date,EUR.XS,GBP.XS,JPY.XS\n" + rates)
    project.edit("varflow.toml", "[[positions]]", '[[rates]]\npath = "fx.csv"\n[[positions]]')
    compute(project, date(2020, 9, 18))
    assert list(not_complete(project)) == [date(2020, 10, 1), date(2020, 12, 22)]
