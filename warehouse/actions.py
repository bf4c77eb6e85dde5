"""What people do to the record. Each action is one transaction, and a row of ``audit_log``."""

import getpass
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime

import polars as pl

from varflow.warehouse.ledger import Batch
from varflow.warehouse.store import Store

_ACTIONS = pl.Schema({"action": str, "date": pl.Date, "book": str, "actor": str, "detail": str})
_WITHDRAWALS = pl.Schema(
    {"kind": str, "source": str, "target": str, "is_feed": bool}
    | {"first_date": pl.Date, "last_date": pl.Date, "undone": bool}
)


@dataclass(frozen=True)
class Withdrawal:
    """Of a file, a feed or (with no ``target``) a source, as delivered before ``withdrawn_at``."""

    kind: str
    source: str
    target: str | None
    is_feed: bool = False
    first_date: date | None = None
    last_date: date | None = None
    withdrawn_at: datetime = datetime.max
    batch: int = 0

    def covers(self, day: date) -> bool:
        return (self.first_date or day) <= day <= (self.last_date or day)


def log_action(
    batch: Batch,
    action: str,
    day: date | None,
    actor: str | None,
    detail: str | None,
    book: str | None = None,
) -> None:
    """With no ``actor``, it is the account that runs varflow."""
    row = (action, day, book, actor or _account(), detail)
    batch.add({"stored_actions": pl.DataFrame([row], _ACTIONS, orient="row")})


def store_withdrawals(batch: Batch, made: Sequence[Withdrawal], undone: bool = False) -> None:
    rows = [asdict(each) | {"undone": undone} for each in made]
    batch.add({"stored_withdrawals": pl.DataFrame(rows, _WITHDRAWALS)})


def withdrawals(store: Store) -> list[Withdrawal]:
    """Those in force, oldest first."""
    return [Withdrawal(**row) for row in store.frame("from withdrawals order by batch").to_dicts()]


def signed_days(store: Store) -> set[date]:
    return {day for (day,) in store.rows("select date from signed_days")}


def _account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
