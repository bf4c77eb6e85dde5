"""The whole of varflow.toml."""

from pydantic import Field, field_validator

from varflow.settings.analysis import AnalysisSettings
from varflow.settings.base import Currency, SettingsTable
from varflow.settings.checks import CheckSettings
from varflow.settings.market import MarketSettings
from varflow.settings.schedule import ScheduleSettings
from varflow.settings.sources import PnlSource, PositionsSource, RatesSource, Source
from varflow.settings.var import VarSettings


class WarehouseSettings(SettingsTable):
    wait_seconds: float = Field(60, ge=0)
    contributions: bool = True


class RetentionSettings(SettingsTable):
    """The business days that `varflow prune` keeps of each; None keeps all."""

    datasets: int | None = Field(None, ge=1)
    reports: int | None = Field(None, ge=1)
    contributions: int | None = Field(None, ge=1)


class Settings(MarketSettings, AnalysisSettings):
    base_currency: Currency = "USD"
    rates: tuple[RatesSource, ...] = ()
    positions: tuple[PositionsSource, ...] = ()
    pnl: tuple[PnlSource, ...] = ()
    var: VarSettings = VarSettings()
    checks: CheckSettings = CheckSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    warehouse: WarehouseSettings = WarehouseSettings()
    retention: RetentionSettings = RetentionSettings()

    @field_validator("rates", "positions", "pnl")
    @classmethod
    def _named_once(cls, sources: tuple[Source, ...]) -> tuple[Source, ...]:
        names = [source.name for source in sources if source.name]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'two sources are named "{twice[0]}". Rename one.')
        return sources
