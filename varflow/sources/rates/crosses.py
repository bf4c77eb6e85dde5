"""Which of its two currencies a cross rate is the quote of."""

from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

from varflow.core.series import series_key
from varflow.sources.publishers.meanings import Meaning

Key = TypeVar("Key")


def turned_crosses(meanings: Mapping[Key, object]) -> dict[Key, Meaning]:
    """The crosses to turn round, so that each gives a currency that no other rate does.

    Beside AUD/USD, AUD/JPY is the yen. So it is beside AUD/EUR, if there is no dollar rate at all.
    """
    left = {key: each for key, each in meanings.items() if isinstance(each, Meaning) and each.is_fx}
    known, turned = {"USD"}, {}
    while left:
        own = {key: series_key(each.series).asset for key, each in left.items()}
        if ready := [key for key, each in left.items() if each.basis in known]:
            known |= {own[key] for key in ready}
            left = {key: each for key, each in left.items() if key not in ready}
        elif backward := [key for key in left if own[key] in known]:
            left[backward[0]] = turned[backward[0]] = left[backward[0]].turned()
        else:
            pairs = {(own[key], each.basis) for key, each in left.items()}
            hub, count = min(
                Counter(each for each, _ in pairs).items(), key=lambda n: (-n[1], n[0])
            )
            if count == 1:
                break
            known.add(hub)
    return turned
