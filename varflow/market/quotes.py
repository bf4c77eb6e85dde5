"""The table of quotes: what sources produce and factors are built from."""

import polars as pl

QUOTES = pl.Schema(
    {
        "date": pl.Date,
        "series": pl.String,
        # As published, except that FX is turned into `basis` per unit. Yields are in percent.
        "value": pl.Float64,
        # A yield: "zero", "par", "simple" or "discount". Else its source's kind, or "price".
        "quote": pl.String,
        # FX: the currency that the price is in, "USD" unless the file holds only a cross rate.
        # Zero and par yields: "continuous", "annual", "semiannual" or "quarterly".
        # A par yield's day count may follow, after a space. Simple and discount yields: their day
        # count. With a kind, its currency. Other prices: "".
        "basis": pl.String,
    }
)

DATA_ISSUES = pl.Schema(
    {"date": pl.Date, "series": pl.String, "kind": pl.String, "detail": pl.String}
)
