"""Japan's Ministry of Finance: government bond yields, compounded half-yearly."""

from varflow.sources.publishers.meanings import ColumnHeading, Meaning, Publisher, Unused, par_yield

_TERMS = {f"{years}y" for years in (*range(1, 11), 15, 20, 25, 30, 40)}


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    found = heading.match(r"(\d\d?)[y年]")
    # Other people's curves have columns such as 10Y too.
    is_mof = (
        "基準日" in heading.names
        or "国債金利" in heading.title
        or (heading.title.startswith("interest rate") and "unit" in heading.title)
        or {name for name in heading.names if name[:1].isdigit()} == _TERMS
    )
    return par_yield("JPY", int(found[1])) if found and is_mof else None


PUBLISHER = Publisher(
    "Japan's Ministry of Finance", meaning, calendar="JPY", lag_days=1, by_layout=True
)
