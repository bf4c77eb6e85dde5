"""Why a rates file cannot be read as it stands, with the setting that fits that file."""

import re
from collections.abc import Sequence

from varflow.core.currencies import CURRENCIES
from varflow.core.errors import InputError, Remedy
from varflow.core.series import SERIES_NAME, index_name
from varflow.core.text import name_key, shown, shown_list
from varflow.settings.sources import IGNORE, RatesSource
from varflow.sources.formats.problems import column_remedy, columns_remedy, toml_text
from varflow.sources.formats.raw_table import RawTable
from varflow.sources.publishers import fred
from varflow.sources.publishers.meanings import overnight_rate, tenor_in_years
from varflow.sources.rates.layouts import VALUE_KEYS, Offer, RateTable
from varflow.sources.rates.quotes import Clash
from varflow.sources.rates.series import SeriesSelection

Selected = tuple[RateTable, SeriesSelection]

_MOST_NAMED = 3
_INDICES = {"USD": "spx|s&p 500", "GBP": "ukx|ftse 100", "EUR": "sx5e|g?daxi?", "JPY": "nky|nikkei"}
_OVERNIGHT = {
    "USD": "sofr|effr|obfr|dff|fed(eral)? funds",
    "EUR": "estr|€str|ester|eonia",
    "GBP": "sonia",
    "JPY": "tonar?",
    "CHF": "saron",
    "CAD": "corra",
    "AUD": "aonia",
}


def nothing_recognised(selected: Sequence[Selected], source: RatesSource) -> InputError:
    table, selection = max(selected, key=lambda pair: len(pair[0].offers))
    places = range(len(table.offers))
    places_with_figures = [place for place in places if table.has_figures(place)] or [*places]
    if reason := next(filter(None, selection.left_out), None):
        left = selection.left_out[reason]
        remedy = column_remedy(table.handle(left[0]), "MY.SERIES")
        message = (
            f"holds no series that varflow uses ({shown_list([table.titles[o] for o in left])}: "
            f"{reason}). To read a column all the same, name its series, as in {remedy}."
        )
    else:
        remedy, advice = _how_to_name(table, places_with_figures, source)
        message = f"does not say which series it holds{advice}"
    return InputError(f"{table.raw.name} {message}", remedy)


def _how_to_name(table: RateTable, places: list[int], source: RatesSource) -> tuple[Remedy, str]:
    offers = [table.offers[place] for place in places]
    closes = [place for place in places if table.offers[place].subject.is_close]
    whose = {table.offers[place].subject.name for place in closes}
    has = f": it has {shown_list([table.titles[place] for place in closes or places])}."
    if not source.kind and 2 * sum(map(_has_term, offers)) >= len(offers):
        remedy = Remedy("currency", '"EUR"')
        return remedy, (
            f"{has} For a yield curve, give its currency, as in {remedy}; or name each column, as "
            f"in {column_remedy(table.handle(places[-1]), 'EUR.Z10')}."
        )
    if len(offers) == 1 or len(whose) == 1:
        remedy = Remedy("series", f'"{_example(table.offers[(closes or places)[0]])}"')
        return remedy, f'. Name it, as in {remedy}, or series = "USD/JPY" for an exchange rate.'
    keys = table.columns.keys
    values = [place for place in places if keys[int(table.offers[place].column)] in VALUE_KEYS]
    chosen = (closes or values or places)[:_MOST_NAMED]
    examples = {table.handle(place): _example(table.offers[place]) for place in chosen}
    # Two columns cannot be one series.
    firsts = {name: title for title, name in reversed(examples.items())}
    remedy = columns_remedy({title: name for name, title in reversed(firsts.items())})
    advice = f'{has} Name them, as in {remedy}, with a pair such as "USD/JPY" for an exchange rate.'
    names = [table.offers[place].subject.name for place in closes or places]
    if source.kind or not all(re.fullmatch(SERIES_NAME, name) for name in names):
        return remedy, advice
    if {*names} <= CURRENCIES:
        return remedy, advice
    return Remedy("kind", '"equity"'), (
        f'{advice} If they are shares, kind = "equity" reads each under its own name; add their '
        'currency unless it is USD, as in currency = "GBp" for pence.'
    )


def _has_term(offer: Offer) -> bool:
    return any(tenor_in_years(re.sub(r"^\D*[ _]", "", each)) for each in offer.heading.labels)


def _example(offer: Offer) -> str:
    """A name of the sort that a column's heading suggests."""
    heading = offer.heading
    words = " ".join([*heading.labels, *heading.facts])
    for currency, pattern in _OVERNIGHT.items():
        if re.search(rf"(?<!\w)({pattern})\b", words):
            return overnight_rate(currency).series
    if fred.is_spread_in_percent(heading) or re.search(r"spread|\boas\b", words):
        return "USD.CREDIT"
    if (code := offer.title.upper()) in CURRENCIES - {"USD"}:
        return f"USD/{code}"
    for currency, pattern in _INDICES.items():
        if re.search(rf"\b({pattern})\b", words):
            return index_name(currency)
    own = offer.subject.name.upper()
    if re.fullmatch(SERIES_NAME, own) and name_key(own) not in VALUE_KEYS:
        return own
    return "EUR.Z10" if re.search(r"yield|%", words) else "GBP.SE"


def choosing(raw: RawTable, among: Sequence[RawTable]) -> Remedy | None:
    """The setting that reads this table of a file and none of those others."""
    for setting in ("member", "sheet"):
        own = getattr(raw, setting)
        if own and all(getattr(other, setting) != own for other in among):
            return Remedy(setting, toml_text(own))
    return None


def settling(clash: Clash, used: Sequence[Selected]) -> InputError:
    rivals = [
        (table, offer)
        for table, selection in used
        for offer, meaning in selection.meanings.items()
        if meaning.series == clash.series
    ]
    first, (last, offer) = rivals[0][0], rivals[-1]
    others = [table.raw for table, _ in rivals if table is not first]
    if others and (remedy := choosing(first.raw, others)):
        parts = dict.fromkeys(getattr(table.raw, remedy.setting) for table, _ in rivals)
        return InputError(
            f"{clash} It is in {shown_list(list(parts))}. Choose one, as in {remedy}. To read "
            "another too, give it a [[rates]] table of its own: the first table's quotes win.",
            remedy,
        )
    remedy = column_remedy(last.handle(offer), IGNORE)
    titles = shown_list([table.titles[offer] for table, offer in rivals])
    return InputError(f"{clash} It is given by {titles}. Leave one out, as in {remedy}.", remedy)


def refuse_unclear_dates(table: RateTable, selection: SeriesSelection) -> None:
    """Values with a second column of dates before them may go with either."""
    columns = table.columns
    read = [int(table.offers[offer].column) for offer in selection.meanings]
    for other in columns.other_dates:
        block = columns.dates_of(other)
        before = [column for column in read if block < column < other]
        after = [column for column in read if column > other and columns.dates_of(column) == block]
        if after and (before or any(map(columns.has_figures, range(block + 1, other)))):
            name, first = table.raw.names[other], table.raw.names[block]
            remedy = columns_remedy(dict.fromkeys(filter(None, [first, name]), "date"))
            raise InputError(
                f"{table.raw.name}: {shown(name)} holds different dates from {shown(first)}. If "
                f"they are those of the columns after it, set {remedy}. If not, set "
                f"{column_remedy(name, IGNORE)}.",
                remedy,
            )
