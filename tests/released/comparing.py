"""Whether today's tables still hold what a release's did."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

RELATIVE = 1e-9
# A figure that is a difference of large ones carries their rounding: this share of its column's.
CANCELLATION = 1e-12
_HASH = re.compile(r"\b[0-9a-f]{64}\b")


@dataclass(frozen=True, kw_only=True)
class Correction:
    """``case``, ``step`` and ``table`` are names or patterns, and ``where`` narrows the rows.

    Give the new ``figures`` by column; or else the ``columns`` that are no longer compared; or
    ``rows=True`` where those rows come or go.
    """

    case: str
    reason: str
    step: str = "*"
    table: str = "*"
    where: dict = field(default_factory=dict)
    figures: dict = field(default_factory=dict)
    columns: tuple = ()
    rows: bool = False

    def __post_init__(self):
        if not self.reason.strip() or not (self.figures or self.columns or self.rows):
            raise ValueError("A correction needs a reason, and figures, columns or rows.")

    def covers(self, case, step, table):
        pairs = (case, self.case), (step, self.step), (table, self.table)
        return all(name == pattern or fnmatchcase(name, pattern) for name, pattern in pairs)

    def selects(self, row):
        return all(name in row and row[name] == value for name, value in self.where.items())


class _Anything:
    def __repr__(self):
        return "(corrected)"


ANYTHING = _Anything()


def table(columns, rows, *, grows=False, prose=()):
    """A table that ``grows`` may gain rows. Columns of ``prose`` may be reworded."""
    return {
        "columns": list(columns),
        "rows": [list(row) for row in rows],
        "grows": grows,
        "prose": [name for name in columns if name in prose],
    }


def records(table):
    return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]


def differences(released, today, corrections=(), ordered=False):
    """A sentence for each way in which ``today`` departs from the released table."""
    wanted, found = _corrected(records(released), records(today), corrections)
    if not wanted and not found:
        return []
    if found and (lost := [name for name in released["columns"] if name not in today["columns"]]):
        return [f"has lost the columns {lost}"]

    prose, scales = today["prose"], _scales(wanted)
    loose = {name for row in wanted for name in row if row[name] is ANYTHING}
    keys = [name for name in released["columns"] if name not in {*scales, *prose, *loose}]
    others = [name for name in released["columns"] if name not in keys]
    unmatched = defaultdict(list)
    for place, row in enumerate(found):
        unmatched[tuple(row[name] for name in keys)].append(place)

    def departures(old, new):
        return [
            name
            for name in others
            if old[name] is not ANYTHING
            and not (
                _still_said(old[name], new[name])
                if name in prose
                else _same(old[name], new[name], scales.get(name, 0))
            )
        ]

    places, missed = [], []
    # Rows that say more go first, so that a row that says less does not take their match.
    for number, old in sorted(enumerate(wanted), key=lambda each: -_said(each[1], prose)):
        candidates = unmatched[tuple(old[name] for name in keys)]
        place = next((each for each in candidates if not departures(old, found[each])), None)
        if place is None:
            missed.append((old, candidates))
        else:
            candidates.remove(place)
            places.append((number, place))

    faults = []
    for old, candidates in missed:
        if not candidates:
            faults.append(f"has lost {old}")
            continue
        place = min(candidates, key=lambda each: len(departures(old, found[each])))
        candidates.remove(place)
        now = {name: found[place][name] for name in departures(old, found[place])}
        faults.append(f"has {now} in {old}")
    if not today["grows"]:
        faults += [f"has gained {found[place]}" for left in unmatched.values() for place in left]
    if ordered and not corrections and sorted(places) != sorted(places, key=lambda each: each[1]):
        faults.append("has its rows in another order")
    return faults


def _corrected(wanted, found, corrections):
    for correction in corrections:
        if correction.rows:
            wanted = [row for row in wanted if not correction.selects(row)]
            found = [row for row in found if not correction.selects(row)]
        changes = dict.fromkeys(correction.columns, ANYTHING) | correction.figures
        for row in filter(correction.selects, wanted):
            row.update({name: value for name, value in changes.items() if name in row})
    return wanted, found


def _is_figure(value):
    return type(value) in (int, float)


def _scales(rows):
    """The largest figure of each column that has any."""
    scales = {}
    for row in rows:
        for name, value in row.items():
            if _is_figure(value):
                scales[name] = max(scales.get(name, 0), abs(value))
    return scales


def _same(old, new, scale):
    if _is_figure(old) and _is_figure(new):
        return abs(new - old) <= max(RELATIVE * abs(old), CANCELLATION * scale)
    return old == new


def _said(row, prose):
    return sum(bool(row.get(name)) for name in prose)


def _still_said(old, new):
    """Where the release had something to say there is still something, about the same files."""
    return not old or (bool(new) and set(_HASH.findall(str(old))) <= set(_HASH.findall(str(new))))
