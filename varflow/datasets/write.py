"""A dataset as RiskMetrics volatility and correlation files."""

import io
import math
import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from varflow.core.arrays import Floats, Ints
from varflow.core.series import series_key
from varflow.datasets.dataset import Dataset
from varflow.datasets.layout import FILE_FORMATS, PERCENT_VOLATILITY, is_annual
from varflow.settings.market import MarketSettings

_MILLION = 1e6
# In millionths. Far above the error of a dot product, and met by about one pair in a million.
_NEAR_A_TIE = 5e-7
# Stands where a minus sign may go, and is taken out of the finished text.
_NO_SIGN = b"\0"
# Few enough rows of the matrix that their text stays in the processor's cache.
_BLOCK_ROWS = 32


def dataset_files(
    dataset: Dataset, settings: MarketSettings, subset_of: int | None = None
) -> dict[str, bytes]:
    """The two files by name. ``subset_of`` is the size of the dataset that this was cut from."""
    layout = FILE_FORMATS[dataset.name]
    notes = _notes(dataset, settings, subset_of)
    count = len(dataset.series)

    def header(content: str, columns: int, lines: int, titles: str) -> bytes:
        text = (
            f"Estimate of {content} for a {layout.horizon} horizon",
            f"COLUMNS={columns}, LINES={lines}, DATE={dataset.date:%m/%d/%y}, VERSION 2.0",
            *notes,
            titles,
        )
        return "".join(f"*{line}\n" for line in text).encode("ascii")

    volatilities = header(
        "volatilities", 5, count, "SERIES, PRICE/YIELD,DECAYFCTR,PRICEVOL,YIELDVOL"
    )
    correlations = header("correlations", 2, count * (count + 1) // 2, "SERIES, CORRELATION")
    return {
        layout.file_name("V", dataset.date): volatilities + _volatility_records(dataset, settings),
        layout.file_name("C", dataset.date): _correlation_file(correlations, dataset),
    }


def _notes(dataset: Dataset, settings: MarketSettings, subset_of: int | None) -> Sequence[str]:
    """Header lines for whatever makes these files differ from standard ones."""
    notes = []
    if settings.notice:
        notes.append(f"NOTE: {_plain_text(settings.notice)}")
    if dataset.base != "USD":
        notes.append(f"BASE={dataset.base}: rebased, with FX in {dataset.base} per unit")
    if units := settings.baskets.get(dataset.base):
        parts = " + ".join(f"{units[part]:.10g} {part}" for part in sorted(units))
        notes.append(f"BASKET: one {dataset.base} is {parts}")
    if subset_of is not None:
        notes.append(f"SUBSET: {len(dataset.series)} of {subset_of} series")
    if settings.datasets.closing_times:
        notes.append("Correlations are corrected for markets' closing times")
    declared = settings.knowing(dataset.declared).declared
    keys = [declared[name] for name in dataset.series if name in declared]
    notes += [
        f"ABSOLUTE={key.name}: PRICEVOL is in hundredths of the level's unit, not in percent"
        for key in keys
        if key.returns == "absolute"
    ]
    notes += [
        f"KIND={key.risk_class} in {key.currency}: {key.name}"
        for key in keys
        if key.is_described and not key.named
    ]
    notes += [
        f"CURVE={curve.name}: {curve.kind} in {curve.currency}"
        + f" as {curve.role}" * bool(curve.role)
        for curve in dict.fromkeys(key.named for key in keys)
        if curve
    ]
    if settings.datasets.yield_compounding == "annual":
        notes.append("COMPOUNDING=annual: of every yield")
    return notes


def _plain_text(text: str) -> str:
    """One ASCII line, without the equals signs that mark what a reader acts on."""
    letters = unicodedata.normalize("NFKD", text.replace("=", ":")).encode("ascii", "ignore")
    return re.sub(r"[^!-~]+", " ", letters.decode()).strip()


def _volatility_records(dataset: Dataset, settings: MarketSettings) -> bytes:
    declared = settings.knowing(dataset.declared).declared
    ending = f".VOL{FILE_FORMATS[dataset.name].suffix}"
    decay = f"{dataset.decay:.3f}" if round(dataset.decay, 3) == dataset.decay else dataset.decay
    volatilities = (dataset.sigma * PERCENT_VOLATILITY).tolist()
    records = []
    for name, level, price in zip(
        dataset.series, dataset.levels.tolist(), volatilities, strict=True
    ):
        key = series_key(name, declared)
        duration = key.years
        if duration and is_annual(key, settings.datasets.yield_compounding):
            level = math.expm1(level / 100) * 100
            duration /= 1 + level / 100
        of_yield = f"{price / (duration * level / 100):.6f}" if duration and level > 0 else "ND"
        records.append(f"{name}{ending},{_level(level)},{decay},{price:.6f},{of_yield}\n")
    return "".join(records).encode("ascii")


def _level(level: float) -> str:
    """Six decimals, or as many more as keep six significant digits."""
    if math.isnan(level):
        return "NM"
    if abs(level) >= 0.1 or level == 0:
        return f"{level + 0.0:.6f}"
    exponent = int(f"{level:.5e}".partition("e")[2])
    return f"{level:.{5 - exponent}f}"


def _correlation_file(header: bytes, dataset: Dataset) -> bytes:
    """Each number is eight bytes, so it is written into a ready-made text as one integer."""
    leading, trailing = _digits()
    file = io.BytesIO()
    file.write(header)
    for blank, signs, cells in _templates(dataset.series, FILE_FORMATS[dataset.name].suffix):
        millionths = _rounded_correlations(dataset, cells)
        text = bytearray(blank)
        np.frombuffer(text, np.uint8)[signs] = (millionths < 0) * np.uint8(ord("-"))
        thousandths, rest = np.divmod(np.abs(millionths), 1000)
        words = np.ndarray(len(text) - 8, "<u8", text, offset=1, strides=(1,))
        words[signs] = leading.take(thousandths) | trailing.take(rest)
        file.write(text.replace(_NO_SIGN, b""))
    return file.getvalue()


def _rounded_correlations(dataset: Dataset, cells: Ints) -> NDArray[np.int32]:
    """Correlations in millionths, the same whatever order the matrix product adds in.

    That order changes with the number of threads, and moves a result by about 1e-16. The few
    results near enough to a tie for that to change a digit are added up again exactly.
    """
    scaled: Floats = dataset.correlation.ravel()[cells] * _MILLION
    rounded = np.rint(scaled)
    for tie in np.flatnonzero(np.abs(scaled - rounded) > 0.5 - _NEAR_A_TIE):
        one, other = dataset.root[:, list(divmod(cells[tie], len(dataset.series)))].T
        spread = math.sqrt(math.fsum(one * one) * math.fsum(other * other))
        rounded[tie] = round(math.fsum(one * other) / spread * _MILLION)
    return rounded.astype(np.int32)


@lru_cache(maxsize=2)
def _templates(series: tuple[str, ...], suffix: str) -> list[tuple[bytes, Ints, Ints]]:
    """Blocks of records without their numbers, with where each sign goes and each one's cell."""
    names = [name.encode("ascii") for name in series]
    ending = f".COR{suffix},".encode() + _NO_SIGN + b"0.000000\n"
    tails = [b"." + name + ending for name in names]
    blocks = []
    for first in range(0, len(names), _BLOCK_ROWS):
        rows = range(first, min(first + _BLOCK_ROWS, len(names)))
        text = b"".join(names[row] + names[row].join(tails[row:]) for row in rows)
        cells = np.concatenate([np.arange(row, len(names)) + row * len(names) for row in rows])
        blocks.append((text, np.flatnonzero(np.frombuffer(text, np.uint8) == 0), cells))
    return blocks


@cache
def _digits() -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """The bytes of "0.251" for each thousandth, and of the last three digits, as integers."""
    leading = b"".join(f"{n / 1000:.3f}\0\0\0".encode() for n in range(1001))
    trailing = b"".join(f"\0\0\0\0\0{n:03d}".encode() for n in range(1000))
    return np.frombuffer(leading, "<u8"), np.frombuffer(trailing, "<u8")
