"""What makes a day provisional, or fails it."""

from typing import Annotated, Literal

from pydantic import Field

from varflow.settings.base import AnyCase, OneOrMore, SettingsTable

# The kinds of `position_issues`. Users' settings and queries depend on these names, which
# docs/positions.md lists.
IssueKind = Literal[
    "unused_column",
    "units",
    "currency",
    "fraction",
    "inverted_strike",
    "far_from_market",
    "index_units",
    "repeated_row",
    "total_row",
    "cut_short",
    "inflation_linked",
    "callable",
    "other_product",
    "assumed",
    "first_period",
    "unreconciled",
]


class CheckSettings(SettingsTable):
    # The share of a feed's trades that may go overnight before its file is doubted.
    max_drop: float = Field(0.5, ge=0, le=1)
    # The share of a book's gross notional that may be left out because it cannot be valued.
    max_unvalued: float = Field(0.0, ge=0, lt=1)
    # The share of a book's gross `market_value` that its gaps may add up to.
    value_tolerance: float = Field(0.02, ge=0)
    ignore: Annotated[tuple[Annotated[IssueKind, AnyCase], ...], OneOrMore] = ()
