"""Sign each size by the word that a file has for its side."""

import re

import polars as pl

from varflow.core.errors import Remedy
from varflow.core.text import folded, name_key, shown
from varflow.products.registry import PRODUCTS
from varflow.sources.formats.records import BLANKS, Records

_WORDS = {
    "buy": "b buy buyer bought bot purchase purchased buytoopen buyprotection protectionbuyer "
    "protectionbought kauf achat compra acquisto koop 買 買い",
    "sell": "s sell seller sold sld sale selltoopen sellprotection protectionseller "
    "protectionsold write writer written verkauf vente venta venda vendita verkoop 売 売り",
    "long": "l long lng 買建",
    "short": "short sh sht shrt ss sellshort shortsell soldshort shortsale 売建",
    "pay": "p pay pays payer paid paying payfix payfixed fixedpayer recfloat receivefloat "
    "receivefloating zahler payeur",
    "receive": "r rec recv rcv receive receives receiver received receiving recfix recfixed "
    "rcvfixed receivefix receivefixed fixedreceiver payfloat payfloating empfänger receveur",
    "lend": "lend lends lender lent lending placed placement asset anlage geldanlage prêt",
    "borrow": "borrow borrows borrower borrowed borrowing taken liability aufnahme geldaufnahme "
    "emprunt",
}
SIDES = {word: side for side, words in _WORDS.items() for word in words.split()}
_BARE_SIGNS = {"+": "long", "+1": "long", "1": "long", "-1": "short", "-": "short"}

# The positive sides, and the negative ones.
NEGATIVE = ("sell", "short", "pay", "borrow")
_USUAL = ("buy", "long", "receive", "lend"), NEGATIVE
_OPTION = ("buy", "long"), ("sell", "short")
_SIGNS = {
    "swap": (("receive", "sell"), ("pay", "buy")),
    "inflation_swap": (("receive", "sell"), ("pay", "buy")),
    "fra": (("receive", "sell", "short", "lend"), ("pay", "buy", "long", "borrow")),
    "cds": (("sell",), ("buy",)),
    "commodity_swap": (("buy", "long", "pay"), ("sell", "short", "receive")),
    **{name: _OPTION for name, product in PRODUCTS.items() if "volatility" in product.needs},
}
# Whatever the market, these are worth something of their size's sign.
_HOLDINGS = [
    *("cash", "cashflow", "bond", "frn", "structured_note", "equity", "commodity"),
    *("inflation_bond", "sensitivity"),
    *(name for name, signs in _SIGNS.items() if signs is _OPTION),
]


def sign_sizes(records: Records) -> None:
    if "side" not in records.cells.columns:
        return
    pairs = records.cells.select("type", "side").drop_nulls().unique(maintain_order=True)
    meanings = _meanings(pairs["side"].unique().to_list(), " ".join(records.headings("side")))
    signs = [_sign(kind, meanings[word]) for kind, word in pairs.rows()]
    cells = records.cells.join(
        pairs.with_columns(sign=pl.Series(signs, dtype=pl.Float64)),
        on=["type", "side"],
        how="left",
        maintain_order="left",
    )
    sign, size = pl.col("sign"), pl.coalesce(records.col("notional"), records.col("quantity"))
    if (unsettled := cells.filter(sign == 0)).height:
        first = unsettled.row(0, named=True)
        records.problems.remedy = _translation(first["type"], first["side"], meanings)
        records.problems.add(unsettled, lambda row: _unsettled(row["type"], row["side"], meanings))
    records.problems.add(
        cells.filter(sign > 0, size < 0),
        lambda row: (
            f"side {shown(row['side'])} makes a {row['type']} positive, but its size is negative. "
            "Correct one. If the sizes already have varflow's signs, set columns = "
            f'{{ {shown([*records.headings("side"), "side"][0])} = "ignore" }}.'
        ),
    )

    def signed(column: str, by: pl.Expr) -> pl.Expr:
        return pl.when(sign != 0).then(pl.col(column).abs() * by).otherwise(column).alias(column)

    by_column = {"notional": sign, "quantity": sign, "notional2": -sign}
    columns = [signed(name, by) for name, by in by_column.items() if name in cells.columns]
    if "market_value" in cells.columns:
        value, is_holding = pl.col("market_value"), pl.col("type").is_in(_HOLDINGS)
        is_unsigned = ~(is_holding & (value < 0)).any()
        columns.append(pl.when(is_holding & is_unsigned & (sign < 0)).then(-value).otherwise(value))
    records.cells = cells.with_columns(columns).drop("sign")


def _meanings(words: list[str], heading: str) -> dict[str, tuple[str, ...]]:
    """What each word may mean. A letter is settled by the heading, or by the other words."""
    keys = {word: name_key(word) for word in words}
    around = {SIDES.get(key, "") for key in re.findall(r"\w\w+", folded(heading))}
    around |= {SIDES.get(key, "") for key in keys.values() if len(key) > 1}
    letters = {*keys.values(), *re.findall(r"\b\w\b", folded(heading))}
    is_lending = bool(around & {"lend", "borrow"}) or letters & {*"lbs"} == {*"lb"}
    is_trading = bool(around & {"buy", "sell", "long", "short"}) or "s" in letters
    is_holding = bool(around & {"long", "short"}) or "l" in letters
    by_letter = {
        "b": ("buy",) * (is_trading or not is_lending) + ("borrow",) * is_lending,
        "l": ("long",) * (is_trading or not is_lending)
        + ("lend",) * (is_lending or not is_trading),
        "s": ("short",) if is_holding and not ({"b"} & letters or "buy" in around) else ("sell",),
    }
    has_plus = "+" in words

    def meaning(word: str) -> tuple[str, ...]:
        if folded(word) in BLANKS and not (word == "-" and has_plus):
            return ()
        if word in _BARE_SIGNS:
            return (_BARE_SIGNS[word], "")
        return by_letter.get(keys[word]) or (SIDES.get(keys[word], "unknown"),)

    return {word: meaning(word) for word in words}


def _sign(kind: str, sides: tuple[str, ...]) -> float | None:
    """1 or -1; 0 where it is not settled, and None for a blank. With "", a side is a bare sign."""
    positive, negative = _SIGNS.get(kind, _USUAL)
    if "" in sides and "long" not in positive:
        return 0
    signs = {(side in positive) - (side in negative) for side in sides if side}
    return None if not signs else signs.pop() if len(signs) == 1 else 0


def _translation(kind: str, word: str, meanings: dict[str, tuple[str, ...]]) -> Remedy:
    """For all of the file's words that this type cannot take."""
    positive, negative = _SIGNS.get(kind, _USUAL)
    words = [word, *(w for w in sorted(meanings) if w != word and _sign(kind, meanings[w]) == 0)]
    # Of two words that nobody knows, one must be the other side.
    unknown = [each for each in sorted(meanings) if meanings[each] == ("unknown",)]
    is_negative = {each: meanings[each][0] in NEGATIVE or each in unknown[1::2] for each in words}
    entries = (
        f'{shown(each)} = "{(negative if is_negative[each] else positive)[0]}"'
        for each in words[:4]
    )
    return Remedy("translate", f"{{ side = {{ {', '.join(entries)} }} }}")


def _unsettled(kind: str, word: str, meanings: dict[str, tuple[str, ...]]) -> str:
    positive, negative = (" or ".join(sides) for sides in _SIGNS.get(kind, _USUAL))
    return (
        f"side {shown(word)} does not settle the sign of a {kind}, where {positive} is positive "
        f"and {negative} negative. Say what it means in this file, as in "
        f"{_translation(kind, word, meanings)}, or the other way round."
    )
