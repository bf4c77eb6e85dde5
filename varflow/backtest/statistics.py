"""Every statistic of a backtest, for each book, method, confidence and kind of P&L."""

from typing import Any

import numpy as np
import polars as pl
from scipy.special import chdtrc, ndtri

from varflow.backtest import coverage, dynamic_quantile, standardised
from varflow.backtest.duration import duration_test
from varflow.backtest.record import Model, TrackRecord, first_and_last, notes, samples
from varflow.backtest.shortfall import shortfall_test
from varflow.backtest.traffic_light import zones
from varflow.core.arrays import Bools, FloatMatrix, Floats


def backtest_statistics(record: TrackRecord) -> pl.DataFrame:
    """Over the whole record, which must have a tested day. ``note`` says why a figure is null."""
    parts = []
    for kind in record.kinds:
        relative = _relative_losses(record, kind)
        parts += [
            _of_model(record, model, kind, relative[model])
            for model in record.forecasts
            if record.tested(model, kind).any()
        ]
    rank = pl.col("relative_loss").rank("min").over("book", "confidence", "kind")
    return record.in_order(parts).select(
        pl.exclude("note"), rank.cast(pl.Int64).alias("rank"), "note"
    )


def quantile_loss(pnl: FloatMatrix, var: FloatMatrix, tail: float) -> FloatMatrix:
    """(tail - 1 if exceeded, else tail) x (P&L + VaR): on average least for the true quantile."""
    margin = pnl + var
    return margin * (tail - (margin < 0))


def _of_model(record: TrackRecord, model: Model, kind: str, relative_loss: Floats) -> pl.DataFrame:
    forecast, tested = record.forecasts[model], record.tested(model, kind)
    groups = list(samples(tested))
    figures = record.pnl[kind], forecast.var, forecast.es
    parts = [
        _statistics(pnl, var, es, model)
        for pnl, var, es in (map(sample.take, figures) for sample in groups)
    ]
    rows = np.concatenate([sample.rows for sample in groups])
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns["untested"] = record.untested(model, kind)[rows]
    columns["relative_loss"] = relative_loss[rows]
    first, last = first_and_last(tested[rows])
    period = {"kind": kind, "first": record.dates[first], "last": record.dates[last]}
    no_risk = np.count_nonzero(tested & (forecast.var <= 0), axis=1)[rows] > 0
    no_es = np.count_nonzero(tested & np.isnan(forecast.es), axis=1)[rows] > 0
    note = _notes(columns, no_risk, no_es)
    return pl.DataFrame(record.labels(rows, model) | period | columns | {"note": note})


def _statistics(
    pnl: FloatMatrix, var: FloatMatrix, es: FloatMatrix, model: Model
) -> dict[str, Any]:
    days, tail = pnl.shape[1], model.tail
    hits = -pnl > var
    count = np.count_nonzero(hits, axis=1)
    shape, duration_lr, duration_p = duration_test(hits)
    dq, dq_p = dynamic_quantile.dynamic_quantile_test(hits, var, tail)
    es_z2, es_p = shortfall_test(pnl, var, es, hits, tail)
    moments = standardised.moments(standardised.standardise(pnl, var, model.confidence))
    return {
        "observations": np.full(len(pnl), days),
        "exceedances": count,
        "expected": np.full(len(pnl), round(days * tail, 9)),
        "rate": count / days,
        "zone": zones(count, np.full(len(pnl), days), tail).to_numpy().astype(str),
        "gain_exceedances": np.count_nonzero(pnl > var, axis=1),
        **_sizes(pnl, var, es, hits, tail),
        **_coverage(hits, tail),
        "duration_shape": shape,
        "duration_lr": duration_lr,
        "duration_p": duration_p,
        "dq": dq,
        "dq_p": dq_p,
        "es_z2": es_z2,
        "es_p": es_p,
        "mean": moments.mean,
        "deviation": moments.deviation,
        "skewness": moments.skewness,
        "kurtosis": moments.kurtosis,
        "jarque_bera": moments.jarque_bera,
        "normality_p": standardised.normality_p(moments),
        "quantile_loss": quantile_loss(pnl, var, tail).mean(axis=1),
    }


def _coverage(hits: Bools, tail: float) -> dict[str, Floats]:
    days, count = hits.shape[1], np.count_nonzero(hits, axis=1)
    kupiec = coverage.kupiec_lr(count, days, tail)
    independence = coverage.independence_lr(coverage.transitions(hits))
    return {
        "kupiec_lr": kupiec,
        "kupiec_p": chdtrc(1, kupiec),
        "kupiec_exact_p": coverage.kupiec_exact_p(kupiec, days, tail),
        "independence_lr": independence,
        "independence_p": chdtrc(1, independence),
        "independence_exact_p": coverage.independence_exact_p(independence, count, days),
        "conditional_lr": kupiec + independence,
        "conditional_p": chdtrc(2, kupiec + independence),
        "conditional_exact_p": coverage.conditional_exact_p(kupiec + independence, days, tail),
    }


def _sizes(
    pnl: FloatMatrix, var: FloatMatrix, es: FloatMatrix, hits: Bools, tail: float
) -> dict[str, Floats]:
    """The mean of loss / VaR over the exceedances, and of ES / VaR: what the model predicts."""
    row, day = np.nonzero(hits & (var > 0))
    count = np.bincount(row, minlength=len(pnl))
    quantile = ndtri(1 - tail)
    if_normal = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi) / tail / quantile

    def mean(ratios: Floats) -> Floats:
        return np.bincount(row, ratios, len(pnl)) / np.where(count > 0, count, np.nan)

    return {
        "exceedance_size": mean(-pnl[row, day] / var[row, day]),
        "predicted_size": mean(np.nan_to_num(es[row, day] / var[row, day], nan=if_normal)),
    }


def _relative_losses(record: TrackRecord, kind: str) -> dict[Model, Floats]:
    """Each method's quantile loss over the best one's, on the days that a book's methods share."""
    relative: dict[Model, Floats] = {}
    for confidence in {model.confidence for model in record.forecasts}:
        rivals = [model for model in record.forecasts if model.confidence == confidence]
        tested = np.array([record.tested(model, kind) for model in rivals])
        absent = ~tested.any(axis=2, keepdims=True)
        shared = (tested | absent).all(axis=0)
        pnl = record.pnl[kind]
        losses = np.array(
            [
                quantile_loss(pnl, record.forecasts[model].var, model.tail).sum(1, where=shared)
                for model in rivals
            ]
        )
        best = np.fmin.reduce(losses, axis=0)
        relative.update(zip(rivals, losses / np.where(best > 0, best, np.nan), strict=True))
    return relative


def _notes(columns: dict[str, Any], no_risk: Bools, no_es: Bools) -> pl.Series:
    def null(name: str) -> Bools:
        return np.isnan(columns[name])

    return notes(
        {
            "Days whose VaR is not positive are left out of the sizes and moments.": no_risk,
            "No exceedance to take the size of.": null("exceedance_size"),
            "The duration test needs two exceedances.": null("duration_lr"),
            f"The dynamic quantile test needs {dynamic_quantile.MIN_DAYS} days.": null("dq"),
            "Expected shortfall is missing: it is not tested, and the predicted size assumes "
            "normal P&L.": no_es,
            "The shortfall test needs a positive expected shortfall.": null("es_z2") & ~no_es,
            f"The moments need {standardised.MIN_DAYS} days of P&L that varies.": null("kurtosis"),
            "Not ranked: the methods share no day, or one has no loss.": null("relative_loss"),
        }
    )
