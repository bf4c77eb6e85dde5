"""The whole of varflow.toml."""

from pydantic import Field

from varflow.settings.analysis import AnalysisSettings
from varflow.settings.base import Currency, SettingsTable
from varflow.settings.market import MarketSettings
from varflow.settings.schedule import ScheduleSettings
from varflow.settings.sources import PnlSource, PositionsSource, RatesSource
from varflow.settings.var import VarSettings


class WarehouseSettings(SettingsTable):
    wait_seconds: float = Field(60, ge=0)
    contributions: bool = True


class Settings(MarketSettings, AnalysisSettings):
    base_currency: Currency = "USD"
    rates: tuple[RatesSource, ...] = ()
    positions: tuple[PositionsSource, ...] = ()
    pnl: tuple[PnlSource, ...] = ()
    var: VarSettings = VarSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    warehouse: WarehouseSettings = WarehouseSettings()
