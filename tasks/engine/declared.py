"""The part of the settings that a stage has declared."""

from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import BaseModel

from varflow.core.digest import digest

Model = TypeVar("Model", bound=BaseModel)


def only(settings: Model, paths: Iterable[str]) -> Model:
    """A copy that has just these settings: reading any other is an AttributeError."""
    return _only(settings, _tree(paths))


def settings_digest(settings: BaseModel, paths: Iterable[str]) -> str:
    """The order of a table's entries counts, as it does in ``closing_times``."""
    return digest(settings.model_dump_json(include=_tree(paths)))


def _only(settings: Model, tree: dict[str, Any]) -> Model:
    kept = {
        name: getattr(settings, name) if inner is True else _only(getattr(settings, name), inner)
        for name, inner in tree.items()
    }
    copy = settings.model_copy()
    vars(copy).clear()
    vars(copy).update(kept)
    return copy


def _tree(paths: Iterable[str]) -> dict[str, Any]:
    """["a", "b.c"] as {"a": True, "b": {"c": True}}."""
    inner: dict[str, list[str]] = {}
    for path in paths:
        name, _, rest = path.partition(".")
        inner.setdefault(name, []).append(rest)
    return {name: True if "" in rests else _tree(rests) for name, rests in inner.items()}
