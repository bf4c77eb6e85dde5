"""What the reader and the writer of RiskMetrics files share."""

from dataclasses import dataclass
from datetime import date

from varflow.core.series import SeriesKey
from varflow.datasets.dataset import DatasetName

PERCENT_VOLATILITY = 165
"""PRICEVOL per standard deviation: 1.65 of them, in percent."""


@dataclass(frozen=True)
class FileFormat:
    letter: str
    horizon: str
    suffix: str

    def file_name(self, content: str, day: date) -> str:
        """``content`` is V for volatilities or C for correlations."""
        return f"{self.letter}{content}{day:%d%m%y}.RM3"


FILE_FORMATS: dict[DatasetName, FileFormat] = {
    "daily": FileFormat("D", "one day", "D"),
    "monthly": FileFormat("M", "one month", "M"),
    "regulatory": FileFormat("B", "one day", "D"),
}


def is_annual(key: SeriesKey, compounding: str) -> bool:
    """Whether a file's level is a yield with annual compounding. A money-market one is."""
    return key.is_money_market or (key.years is not None and compounding == "annual")
