"""Plays many nights: `make nights`. Runs with different seeds can go side by side."""

import argparse
import itertools
import sys
import time
import traceback
from collections import Counter
from pkgutil import resolve_name

from record.nights.machine import play

MOST_FAILURES = 10


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=2000, help="play at least so many")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--firm", type=int, help="play only the firms from this number on")
    parser.add_argument("--events", type=int, default=25, help="the most in one firm's life")
    parser.add_argument("--driver", default="record.nights.drivers:Steps", help="or ...:Commands")
    parser.add_argument("--without", nargs="*", default=(), metavar="EVENT")
    parser.add_argument("--shrink", action="store_true", help="look for the shortest failure")
    given = parser.parse_args()
    tally, failed, started = Counter(), [], time.monotonic()
    for number in itertools.count(given.firm or 0):
        try:
            play(
                f"{given.seed}/{number}",
                given.events,
                tally,
                resolve_name(given.driver),
                given.without,
                given.shrink,
            )
        except Exception:
            failed.append(number)
            traceback.print_exc(limit=-2, file=sys.stdout)
            print(f"To play it again: --seed {given.seed} --firm {number} --nights 1 --shrink")
        minutes = (time.monotonic() - started) / 60
        events = sum(count for name, count in tally.items() if name.startswith("event"))
        print(
            f"{tally['nights']:,} nights, {events:,} events, {tally['commands']:,} commands, "
            f"{len(failed)} failures, {minutes:.1f} minutes",
            flush=True,
        )
        if tally["nights"] >= given.nights or len(failed) == MOST_FAILURES:
            break
    for name, count in sorted(tally.items()):
        print(f"{count:8,}  {name}")
    sys.exit(f"Firms that failed: {failed}" if failed else 0)


main()
