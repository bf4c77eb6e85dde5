"""An amount that is already mapped to a series."""

from varflow.core.series import fx_name
from varflow.products.claims.ledger import Ledger
from varflow.products.claims.prices import hold_spot
from varflow.products.product import Instrument
from varflow.products.terms.rows import Coded, Rows


def _exposure(rows: Rows, ledger: Ledger) -> None:
    """It is converted at today's rate and moves with its series alone: any FX is its own row."""
    base, names = ledger.market.base, rows.text("underlying")
    amounts = rows.number("notional") * ledger.fx(ledger.spot(rows, rows.text("currency")))
    moving = Coded(names.codes, [None if name == fx_name(base) else name for name in names.values])
    series, _ = ledger.series(rows, moving, False)
    bases = ledger.spot(rows, Coded.constant(base, len(rows)))
    hold_spot(rows, ledger, bases, amounts, amounts * (series >= 0), series)


EXPOSURE = Instrument(_exposure, needs=("notional", "underlying"))
