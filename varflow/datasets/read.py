"""A dataset from a RiskMetrics volatility file and the correlation file beside it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import polars as pl

from varflow.core.arrays import FloatMatrix, Floats, Ints
from varflow.core.errors import InputError
from varflow.core.series import (
    CURVE_NAME,
    SERIES_NAME,
    Declared,
    Description,
    NamedCurve,
    PriceKind,
    curve_keys,
    described_key,
    fx_name,
    series_key,
)
from varflow.core.text import counted
from varflow.datasets import layout
from varflow.datasets.dataset import Dataset, DatasetName
from varflow.datasets.file_pair import read_pair
from varflow.datasets.pairs import pairs_named
from varflow.datasets.records import RiskMetricsRecords, date_in_name, read_records
from varflow.datasets.repair import correlation_root
from varflow.settings.market import MarketSettings
from varflow.sources.formats.size_limits import MAX_SERIES

_ROUNDING = 1e-6
_ABSOLUTE = re.compile(r"\*\s*ABSOLUTE\s*=\s*(.+?): PRICEVOL")


def read_dataset(
    volatility_file: Path, settings: MarketSettings | None = None
) -> tuple[Dataset, list[str]]:
    """The dataset, and warnings. An indefinite correlation matrix is repaired."""
    (volatility_name, volatility_text), (correlation_name, correlation_text) = read_pair(
        volatility_file
    )
    volatilities = read_records(volatility_text, volatility_name, "VOL")
    correlations = read_records(correlation_text, correlation_name, "COR")
    pairs = pairs_named(correlations.rows["key"], {*volatilities.rows["key"]})
    _check_same_dataset(volatilities, correlations, pairs)
    stated_base = re.search(r"\*\s*BASE\s*=\s*([A-Z]{3})\b", volatilities.header)
    base = stated_base[1] if stated_base else "USD"

    declared = _described(volatilities)
    settings = (settings or MarketSettings()).knowing(declared)
    table = _volatility_table(volatilities, settings).filter(pl.col("key") != fx_name(base))
    warnings = _header_warnings(volatilities, settings)
    if without := table.filter(pl.col("sigma").is_nan())["key"].to_list():
        warnings.append(f"{volatility_name}: left out, having no PRICEVOL: {', '.join(without)}.")
        table = table.filter(pl.col("sigma").is_not_nan())
    if not 0 < len(table) <= MAX_SERIES:
        raise InputError(
            f"{volatility_name} has {len(table):,} usable series. It needs 1 to {MAX_SERIES:,}."
        )
    series, sigma = tuple(table["key"]), table["sigma"].to_numpy()
    root, repair = correlation_root(_correlation_matrix(correlations, pairs, series, sigma))
    if repair:
        warnings.append(f"{correlation_name}: {repair}")
    decay = table["decay"][0]
    name = _dataset_name(volatilities, decay)
    levels = table["level"].to_numpy(writable=True)
    dataset = Dataset(volatilities.date, name, decay, series, levels, root * sigma, base, declared)
    return dataset, warnings


def _described(records: RiskMetricsRecords) -> Declared:
    kinds = "|".join(get_args(PriceKind)).upper()
    found = re.findall(
        rf"\*\s*KIND\s*=\s*({kinds}) IN ([A-Z]{{3}}): ({SERIES_NAME})", records.header
    )
    curves = re.findall(
        rf"\*\s*CURVE\s*=\s*({CURVE_NAME}): (NOMINAL|REAL|SPREAD) IN ([A-Z]{{3}})"
        r"(?: AS (GOV|SWAP))?",
        records.header,
    )
    points = curve_keys(
        NamedCurve(name, unit, kind.lower(), role.lower() or None)
        for name, kind, unit, role in curves
    )
    keys = {
        name: described_key(name, Description(kind.lower(), unit)) for kind, unit, name in found
    } | {name: replace(key, is_described=True) for name, key in points.items()}
    for name in _ABSOLUTE.findall(records.header):
        keys[name] = replace(series_key(name, keys), returns="absolute", is_described=True)
    return keys


def _check_same_dataset(
    volatilities: RiskMetricsRecords, correlations: RiskMetricsRecords, pairs: pl.Series
) -> None:
    def described(records: RiskMetricsRecords) -> str:
        horizon = "month" if records.is_monthly else "day"
        return f"{records.file} is for one {horizon} from {records.date}"

    if not volatilities.is_counted:
        named = pairs.struct.field("one").unique()
        if lacking := sorted(set(named) - set(volatilities.rows["key"])):
            raise InputError(
                f"{volatilities.file} lacks {lacking[0]}, which {correlations.file} has. It may "
                f"be truncated. If not, give its number of records in a line such as *LINES=480."
            )
    if (volatilities.date, volatilities.is_monthly) != (correlations.date, correlations.is_monthly):
        raise InputError(
            f"{described(volatilities)}, but {described(correlations)}. "
            f"Put the two files of one dataset side by side."
        )


def _dataset_name(records: RiskMetricsRecords, decay: float) -> DatasetName:
    if records.is_monthly:
        return "monthly"
    is_named_daily = re.search(r"DV\d{6}[^/\\]*$", records.file.upper())
    return "regulatory" if decay == 1 and not is_named_daily else "daily"


def _header_warnings(records: RiskMetricsRecords, settings: MarketSettings) -> list[str]:
    warnings = [
        f"{records.file}: {name} has absolute returns, and a position in it will be wrong unless "
        f'varflow.toml has returns = "absolute" under [series."{name}"].'
        for name in _ABSOLUTE.findall(records.header)
        if series_key(name, settings.declared).returns != "absolute"
    ]
    if (named := date_in_name(records.file)) and named != records.date:
        warnings.append(
            f"{records.file} is named for {named}. The date in its header, {records.date}, is used."
        )
    return warnings


def _volatility_table(records: RiskMetricsRecords, settings: MarketSettings) -> pl.DataFrame:
    """One row a series, sorted: its level as in ``History``, its decay and its sigma."""
    # A decay factor is below 1,000, so a comma in it can only be a decimal one.
    decays, numbers = records.field(1), pl.concat([records.field(0), records.field(2)])
    telling = decays if decays.str.contains("[.,]").any() else numbers.str.extract(r"(.)\d+\D*$")
    decimal = "," if telling.str.contains(",").any() else "."
    table = records.rows.select("line", "key").with_columns(
        level=records.numbers(0, "the level", decimal, optional=True),
        decay=records.numbers(1, "DECAYFCTR", decimal, percent=0.01),
        sigma=records.numbers(2, "PRICEVOL", decimal, optional=True) / layout.PERCENT_VOLATILITY,
    )
    level, decay = pl.col("level"), pl.col("decay")
    declared, compounding = settings.declared, settings.datasets.yield_compounding
    if re.search(r"\*\s*COMPOUNDING\s*=\s*ANNUAL", records.header):
        compounding = "annual"
    keys = [series_key(name, declared) for name in table["key"]]
    is_annual = pl.Series([layout.is_annual(key, compounding) for key in keys])
    is_fx = pl.Series([key.risk_class == "fx" for key in keys])
    for wrong, problem in (
        (pl.col("sigma") < 0, "PRICEVOL is negative. Correct it."),
        ((decay <= 0) | (decay > 1), "DECAYFCTR {decay} is not between 0 and 1. Correct it."),
        ((level <= 0) & is_fx, "{level} is no FX rate. Correct it."),
        ((level <= -100) & is_annual, "{level} is no yield. Correct it."),
        (
            pl.struct("level", "sigma").n_unique().over("key") > 1,
            "the series has another record with other numbers. Keep one.",
        ),
    ):
        records.refuse(table.filter(wrong), problem)
    continuous = pl.when(is_annual).then((level / 100).log1p() * 100).otherwise(level)
    return table.with_columns(level=continuous).unique("key", keep="first").sort("key")


def _correlation_matrix(
    records: RiskMetricsRecords, names: pl.Series, series: tuple[str, ...], sigma: Floats
) -> FloatMatrix:
    """The full matrix of these series. One that never moves needs no records."""
    decimal = "," if records.field(0).str.contains(",", literal=True).any() else "."
    pairs = (
        records.rows.select("line", "key", pair=names)
        .unnest("pair")
        .with_columns(
            pl.col("one", "other").cast(pl.Enum(series), strict=False).to_physical(),
            value=records.numbers(0, "the correlation", decimal, percent=0.01, optional=True),
        )
    )
    pairs = pairs.drop_nulls().drop_nans("value")
    one, other, values = (pairs[name].to_numpy() for name in ("one", "other", "value"))
    upper = np.minimum(one, other), np.maximum(one, other)
    _check_every_pair(records, series, sigma, *upper)
    matrix = np.full((len(series), len(series)), np.nan)
    matrix[upper] = values
    for wrong, problem in (
        (np.abs(values) > 1 + _ROUNDING, "the correlation {value} is not between -1 and 1."),
        (
            (one == other) & (sigma[one] > 0) & (np.abs(values - 1) > _ROUNDING),
            "a series' correlation with itself is 1, not {value}.",
        ),
        (matrix[upper] != values, "the pair has another record with another correlation."),
    ):
        records.refuse(pairs.filter(wrong), f"{problem} Correct it.")
    matrix = np.fmax(matrix, matrix.T)
    matrix[sigma == 0] = matrix[:, sigma == 0] = 0
    np.fill_diagonal(matrix, 1)
    return matrix


def _check_every_pair(
    records: RiskMetricsRecords, series: tuple[str, ...], sigma: Floats, low: Ints, high: Ints
) -> None:
    """Before the matrix is made, which for the most series takes a gigabyte."""
    moves = sigma != 0
    needed = moves[low] & moves[high] & (low != high)
    low, high = np.divmod(
        np.unique(low[needed] * np.int64(len(series)) + high[needed]), len(series)
    )
    later = (moves.sum() - moves.cumsum()) * moves
    lacking = later - np.bincount(low, minlength=len(series))
    if lacking.any():
        first = int(lacking.nonzero()[0][0])
        others = np.setdiff1d(moves.nonzero()[0], high[low == first])
        raise InputError(
            f"{records.file} has no correlation for {counted(int(lacking.sum()), 'pair')}, such as "
            f"{series[first]} and {series[others[others > first][0]]}. It is truncated, or belongs "
            f"to another volatility file."
        )
