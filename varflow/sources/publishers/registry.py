"""Every publisher whose columns varflow recognises. The first to know a column decides."""

from varflow.sources.publishers import (
    boc,
    boe,
    bundesbank,
    ecb,
    eia,
    fed,
    fred,
    mof,
    new_york_fed,
    own_rates,
    prices,
    treasury,
)

PUBLISHERS = (
    ecb.PUBLISHER,
    treasury.PUBLISHER,
    fed.H10,
    fed.H15,
    fred.PUBLISHER,
    new_york_fed.PUBLISHER,
    mof.PUBLISHER,
    boe.PUBLISHER,
    boc.PUBLISHER,
    bundesbank.PUBLISHER,
    eia.PUBLISHER,
    prices.PUBLISHER,
    own_rates.PUBLISHER,
)
