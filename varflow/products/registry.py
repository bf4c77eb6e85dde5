"""Every product, by its `type`. A new one is a module with a Product, and a line here."""

from varflow.products import (
    bonds,
    commodities,
    equities,
    exposure,
    fx,
    money_market,
    rate_futures,
    rate_options,
    swaps,
)
from varflow.products.product import Product

PRODUCTS: dict[str, Product] = {
    "cash": money_market.CASH,
    "cashflow": money_market.CASHFLOW,
    "deposit": money_market.DEPOSIT,
    "bond": bonds.BOND,
    "frn": bonds.FRN,
    "swap": swaps.SWAP,
    "fra": money_market.FRA,
    "rate_future": rate_futures.RATE_FUTURE,
    "bond_future": bonds.BOND_FUTURE,
    "fx_forward": fx.FX_FORWARD,
    "currency_swap": swaps.CURRENCY_SWAP,
    "structured_note": bonds.STRUCTURED_NOTE,
    "equity": equities.EQUITY,
    "index_future": equities.INDEX_FUTURE,
    "commodity": commodities.COMMODITY,
    "commodity_future": commodities.COMMODITY_FUTURE,
    "commodity_swap": commodities.COMMODITY_SWAP,
    "fx_option": fx.FX_OPTION,
    "equity_option": equities.EQUITY_OPTION,
    "commodity_option": commodities.COMMODITY_OPTION,
    "bond_option": rate_options.BOND_OPTION,
    "swaption": rate_options.SWAPTION,
    "cap": rate_options.CAP,
    "floor": rate_options.FLOOR,
    "exposure": exposure.EXPOSURE,
}
