"""One holding of a filing, and the row that it becomes."""

from dataclasses import dataclass
from datetime import date
from math import isfinite
from typing import NamedTuple
from xml.etree.ElementTree import Element

Cells = dict[str, str | float | date | None]

NOT_STATED = (None, "", "N/A", "XXXX")


class Unstated(Exception):
    """The filing lacks a term that is needed."""


class Row(NamedTuple):
    """``assumed`` says what the filing does not, and has been supplied."""

    cells: Cells
    assumed: str | None = None


@dataclass(frozen=True)
class Holding:
    """A path is as ElementTree takes it, with ``@name`` for an attribute."""

    element: Element
    day: date

    def find(self, *paths: str) -> str | None:
        """The first of these that is stated."""
        for path in paths:
            place, _, attribute = path.partition("@")
            if (found := self.element.find(place)) is not None:
                text = ((found.get(attribute) if attribute else found.text) or "").strip()
                if text not in NOT_STATED:
                    return text
        return None

    def text(self, *paths: str) -> str:
        if (found := self.find(*paths)) is None:
            raise Unstated(paths[0])
        return found

    def number(self, *paths: str) -> float:
        try:
            number = float(self.text(*paths))
        except ValueError:
            raise Unstated(paths[0]) from None
        if not isfinite(number):
            raise Unstated(paths[0])
        return number

    def date(self, path: str) -> date:
        try:
            return date.fromisoformat(self.text(path))
        except ValueError:
            raise Unstated(path) from None

    def within(self, path: str) -> "Holding | None":
        found = self.element.find(path)
        return None if found is None else Holding(found, self.day)

    @property
    def title(self) -> str:
        return " ".join((self.find("title", "name") or "").split())

    @property
    def currency(self) -> str:
        return self.find("curCd", "currencyConditional@curCd") or "USD"

    @property
    def value(self) -> float:
        """In its own currency."""
        rate = 1.0 if self.currency == "USD" else self.number("currencyConditional@exchangeRt")
        return self.number("valUSD") * rate

    def by_value(self, assumed: str, **figures: str | float) -> Row:
        """As a `sensitivity` row."""
        cells: Cells = {"type": "sensitivity", "currency": self.currency, "notional": self.value}
        return Row(cells | figures, assumed)
