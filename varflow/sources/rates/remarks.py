"""What a person should know about a rates file that was read."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import polars as pl

from varflow.core.currencies import CURRENCIES
from varflow.core.minor_units import MINOR_UNITS
from varflow.core.series import Declared, series_key
from varflow.core.text import shown, shown_list
from varflow.market.fractions import NEAR_ZERO, look_like_fractions
from varflow.settings.sources import IGNORE, RatesSource
from varflow.sources.formats.problems import column_remedy
from varflow.sources.publishers import own_rates
from varflow.sources.publishers.meanings import Publisher
from varflow.sources.rates.advice import Selected
from varflow.sources.rates.headers import ROLE_NAMES
from varflow.sources.rates.series import THE_REST
from varflow.sources.rates.units import is_spread, unit_column

_NO_NAME = "it is not the name of a series"
# In dollars, with room to spare: the Kuwaiti dinar is worth a little over three.
_DEAREST_CURRENCY = 5
# In basis points, a credit spread is seldom this narrow. In percent, it is seldom wider.
_NARROWEST_SPREAD = 12


def left_out(
    name: str, selected: Sequence[Selected], publisher: Publisher, source: RatesSource
) -> Iterator[str]:
    """Each column that is not read, unless the settings or its publisher's habits explain that."""
    is_own = publisher.calendar is None
    titles: dict[str, list[str]] = defaultdict(list)
    for table, selection in selected:
        # A publisher's pages of contents are no news.
        if source.series or not (is_own or selection.publisher == publisher):
            continue
        for reason, offers in selection.left_out.items():
            if source.columns and reason and selection.publisher != own_rates.PUBLISHER:
                continue
            if source.columns or source.kind:
                offers = [each for each in offers if table.has_figures(each)]
            closes = [table.offers[each].subject for each in [*offers, *selection.meanings]]
            priced = {each.name for each in closes if each.is_close}
            # The open, high, low and volume go with their close, whether it is read or named.
            offers = [
                each
                for each in offers
                if not ((own := table.offers[each].subject).field and own.name in priced)
                or (own.is_close and not _is_beside_one_read((table, selection), each))
            ]
            titles[reason or _NO_NAME] += map(table.handle, offers)
    for reason, left in titles.items():
        if left:
            is_own_name = reason == _NO_NAME and publisher == own_rates.PUBLISHER
            may_be_share = is_own_name and not (source.kind or source.currency)
            shares = ' A file of shares needs kind = "equity".' if may_be_share else ""
            waved = column_remedy(left[0] if len(left) == 1 else THE_REST, IGNORE)
            yield (
                f"{name}: left out {shown_list(left, 4)}, as {reason}.{shares} The setting "
                f"columns can name it, and {waved} leaves it out without a warning."
            )


def _is_beside_one_read(selected: Selected, offer: int) -> bool:
    """Another field of a price that is read."""
    table, selection = selected
    subject = table.offers[offer].subject
    read = (table.offers[each].subject for each in selection.meanings)
    return bool(subject.field) and any(each.field and each.name == subject.name for each in read)


def choices(used: Sequence[Selected], source: RatesSource) -> Iterator[str]:
    """Where a firm's own file has several columns for one purpose, the one that was taken."""
    for table, selection in used:
        name, names, columns = table.raw.name, table.raw.names, table.columns
        units = unit_column(table)
        others = [each for each in table.passed_over if units is None or each != names[units]]
        if others and source.columns.get(THE_REST) != IGNORE and not _is_sdmx(names):
            yield (
                f"{name}: the values are read from {shown(names[int(table.offers[0].column)])}, "
                f"and not from {shown_list(others, 4)}. To change that, set "
                f"{column_remedy(others[0], 'value')}; if it is right, "
                f"{column_remedy(others[0], IGNORE)}."
            )
        rivals = [each for each in columns.other_dates if columns.keys[each] in ROLE_NAMES["date"]]
        if rivals and not columns.use(columns.main_dates):
            taken, other = names[columns.main_dates], names[rivals[0]]
            yield (
                f"{name}: the dates are read from {shown(taken)}, and not from {shown(other)}. "
                f"Say which is meant, as in {column_remedy(taken, 'date')}."
            )
        if units is not None and not source.states_scale and columns.keys[units] == "unitmult":
            is_plain = columns.cells(units).str.contains("(?i)^(0|units)").all()
            if not is_plain and not any(each.is_fx for each in selection.meanings.values()):
                yield (
                    f"{name}: {shown(names[units])} is not 0, but is applied only to exchange "
                    "rates. Give the factor that the values need, as in scale = 1000, or scale = 1."
                )
        if selection.publisher.calendar is None:
            yield from _spare_rates((table, selection))


def _is_sdmx(names: Sequence[str]) -> bool:
    """Its other columns are attributes of the one value."""
    return "OBS_VALUE" in map(str.upper, names)


def _spare_rates(selected: Selected) -> Iterator[str]:
    table, selection = selected
    by_series: dict[str, dict[tuple[bool, bool], int]] = defaultdict(dict)
    for offer, meaning in selection.meanings.items():
        if meaning.is_fx:
            by_series[meaning.series][meaning.basis != "USD", meaning.inverted] = offer
    for series, offers in by_series.items():
        best, *spare = (table.handle(offers[rank]) for rank in sorted(offers))
        if spare:
            yield (
                f"{table.raw.name}: {series} is read from {shown(best)}, and from "
                f"{shown_list(spare)} only on days without that. To leave one out, set "
                f"{column_remedy(spare[0], IGNORE)}."
            )


def remarks(
    quotes: pl.DataFrame, name: str, used: Sequence[Selected], source: RatesSource
) -> Iterator[str]:
    if quotes.is_empty():
        yield f"{name} holds no quotes."
        return
    if (last := quotes["date"][-1]) > date.today() + timedelta(days=1):
        yield f"{name} has quotes dated in the future, up to {last}."
    rates = quotes.filter(basis="USD", quote="price")
    for series, value in rates.unique("series", keep="last", maintain_order=True)[
        "series", "value"
    ].rows():
        if value > _DEAREST_CURRENCY and (currency := series_key(series).asset) in CURRENCIES:
            yield (
                f"{name}: {series} is {value:g} dollars for one {currency}. If that is {currency} "
                f'for one dollar, name it "USD/{currency}" instead.'
            )
    if source.states_scale:
        return
    meanings = [meaning for _, selection in used for meaning in selection.meanings.values()]
    if source.currency in MINOR_UNITS and not source.kind:
        yield (
            f'{name}: currency = "{source.currency}" turns no price into '
            f'{MINOR_UNITS[source.currency]} unless the source has a kind. Add kind = "equity".'
        )
    if all(selection.publisher.calendar is None for _, selection in used):
        yields = {each.series for each in meanings if each.is_yield}
        yield from _fractions(quotes, name, yields, source.declared)
    yield from _percents(quotes, name, used, source)


def _fractions(
    quotes: pl.DataFrame, name: str, yields: set[str], declared: Declared
) -> Iterator[str]:
    quotes = quotes.filter(pl.col("series").is_in(yields))
    wide = quotes.filter(pl.col("value").abs() >= NEAR_ZERO)["series"].unique()
    for currency in sorted(
        {series_key(each).asset for each in yields} - {series_key(each).asset for each in wide}
    ):
        own = quotes.filter(
            pl.col("series").is_in([s for s in yields if series_key(s).asset == currency])
        )
        parts = own.partition_by("series")
        keys = [series_key(part["series"][0], declared) for part in parts]
        if parts and look_like_fractions(
            keys, [p["value"].to_numpy() for p in parts], own["date"][-1]
        ):
            day, series, value = own["date", "series", "value"].row(-1)
            yield (
                f"{name}: {series} is read as {value:g}% on {day}, and the other {currency} yields "
                f"are as low. If that means {100 * value:g}%, set scale = 100; if not, scale = 1."
            )


def _percents(
    quotes: pl.DataFrame, name: str, used: Sequence[Selected], source: RatesSource
) -> Iterator[str]:
    unstated = [
        meaning.series
        for table, selection in used
        for offer, meaning in selection.meanings.items()
        if is_spread(meaning, source) and not meaning.power
        if not table.offers[offer].heading.match(r".*(\bbps?\b|basis point).*")
        if not table.cells([offer])["text"].str.contains("(?i)%|bp").any()
    ]
    values = quotes.filter(pl.col("series").is_in(unstated))
    if values.height and (values["value"].abs() < _NARROWEST_SPREAD).all():
        day, series, value = values["date", "series", "value"].row(-1)
        yield (
            f"{name}: the spread {series} is read as {value:g} basis points on {day}. If that "
            f"means {value:g}%, set scale = 100; if not, scale = 1."
        )
