"""The parameter ``:date`` in a user's query, told apart from its strings, names and comments."""

import re

_NOT_CODE = r"""'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|/\*.*?\*/|\$(?P<tag>\w*)\$.*?\$(?P=tag)\$"""
_PIECE = re.compile(rf"{_NOT_CODE}|(?<![:\w])(?P<date>:date)\b", re.DOTALL | re.IGNORECASE)


def around_date(query: str) -> list[str]:
    """The query, cut at each ``:date``."""
    places = [piece.span() for piece in _PIECE.finditer(query) if piece["date"]]
    starts, stops = [0, *(stop for _, stop in places)], [*(start for start, _ in places), None]
    return [query[start:stop] for start, stop in zip(starts, stops, strict=True)]


def has_quoted_date(query: str) -> bool:
    return any(piece[0].lower() == "':date'" for piece in _PIECE.finditer(query))
