"""The hundredths of a currency in which some exchanges quote prices."""

MINOR_UNITS = {"GBp": "GBP", "GBX": "GBP", "ZAC": "ZAR", "ZAX": "ZAR", "ILA": "ILS"} | {
    "USd": "USD",
    "USX": "USD",
    "EUr": "EUR",
}


def as_written(code: str) -> str:
    """A currency in capitals, but for those whose small letter tells pence from pounds."""
    code = code.strip()
    return code if code in MINOR_UNITS else code.upper()
