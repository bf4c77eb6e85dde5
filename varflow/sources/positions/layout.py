"""The columns of a positions file, and the headings that are taken for them unasked."""

from varflow.core.text import name_key
from varflow.products.schema import COLUMNS
from varflow.products.terms.columns import WORKED_IN
from varflow.sources.formats.records import Layout
from varflow.sources.positions.common_columns import COMMON

READ_COLUMNS = COLUMNS | WORKED_IN

_OTHER_HEADINGS = {
    "currency": ["ccy"],
    "side": [
        *("pay/receive", "receive/pay", "pay/rec", "rec/pay", "pay or receive", "payer/receiver"),
        *("buy/sell", "buy or sell", "bought/sold", "long/short", "long or short", "lend/borrow"),
        *("borrow/lend", "direction"),
    ],
    "multiplier": ["contract multiplier"],
}

LAYOUT = Layout(
    kind="positions",
    columns=READ_COLUMNS,
    required=("id", "book", "type", "currency"),
    numbers=[name for name, column in READ_COLUMNS.items() if column.is_number],
    aliases={
        **{name_key(each): name for name, others in _OTHER_HEADINGS.items() for each in others},
        # A header may carry its unit, as in "Rate (%)" and "Spread (bp)".
        **{name_key(name + each.unit): name for name, each in COLUMNS.items() if each.unit},
        **{name_key(name + "%"): name for name, each in COLUMNS.items() if each.unit == "bp"},
    },
    unassuming=(
        *WORKED_IN,
        "market_value",
        "value_currency",
        "first_coupon",
        "ex_coupon_days",
        *COMMON,
    ),
)
