"""What makes a day provisional, or fails it."""

from pydantic import Field

from varflow.settings.base import SettingsTable


class CheckSettings(SettingsTable):
    # The share of a feed's trades that may go overnight before its file is doubted.
    max_drop: float = Field(0.5, ge=0, le=1)
    # The share of a book's gross notional that may be left out because it cannot be valued.
    max_unvalued: float = Field(0.0, ge=0, lt=1)
