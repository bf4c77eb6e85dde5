"""The two series of a correlation record, whose names are joined by the points that they hold."""

from collections import Counter
from collections.abc import Collection

import polars as pl

from varflow.core.series import TWO_PART_NAME

_PAIR = pl.Struct({"one": pl.String, "other": pl.String})


def pairs_named(keys: pl.Series, series: Collection[str]) -> pl.Series:
    """``one`` and ``other`` for each key. Where no two of ``series`` make it, a guess at them."""
    guessed = keys.str.extract_groups(rf"^(?<one>{TWO_PART_NAME}|[^.]*)\.(?<other>.*)")
    names = pl.Series(list(series), dtype=pl.String)
    if (names.str.count_matches(".", literal=True) == 1).all():
        return guessed
    rows, parts = keys.to_frame("key").with_row_index("row"), pl.col("key").str.split(".")
    most = max(name.count(".") for name in series) + 1
    splits = pl.concat(
        rows.with_columns(
            one=parts.list.head(count).list.join("."), other=parts.list.slice(count).list.join(".")
        ).filter(pl.col("one", "other").is_in(names.implode()).pipe(pl.all_horizontal))
        for count in range(1, most + 1)
    )
    found = rows.join(_one_a_row(splits), on="row", how="left", maintain_order="left")
    pairs = found.select(pl.struct("one", "other")).to_series().cast(_PAIR)
    return pl.select(pl.when(found["one"].is_not_null()).then(pairs).otherwise(guessed)).to_series()


def _one_a_row(splits: pl.DataFrame) -> pl.DataFrame:
    """A.B.C may be A with B.C, or A.B with C. A file has both, in order of their first names."""
    is_torn = pl.col("row").is_duplicated()
    seen: Counter[str] = Counter()
    chosen = [splits.filter(~is_torn)]
    for (_, key), ways in (
        splits.filter(is_torn).sort("row", "one").group_by("row", "key", maintain_order=True)
    ):
        upper = ways.filter(pl.col("one") <= pl.col("other"))
        ways = upper if upper.height else ways
        chosen.append(ways.slice(seen[key] % ways.height, 1))
        seen[key] += 1
    return pl.concat(chosen).select("row", "one", "other")
