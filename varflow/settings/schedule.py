"""When the daily flow runs, how long it waits, and whom it tells."""

from datetime import datetime
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator

from varflow.core.errors import nearest
from varflow.settings.base import SettingsTable


class ScheduleSettings(SettingsTable):
    cron: str = "30 18 * * 1-5"
    timezone: str = "UTC"
    # A run that starts before dawn values the day before: lag_days = 1.
    lag_days: int = Field(0, ge=0, le=10)
    wait_minutes: float = Field(120, ge=0)
    poll_seconds: float = Field(300, gt=0)
    webhook: str | None = None

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, cron: str) -> str:
        from cronsim import CronSim, CronSimError

        try:
            if len(cron.split()) != 5:
                raise CronSimError("Wrong number of fields")
            CronSim(cron, datetime.now())
        except CronSimError as error:
            raise ValueError(
                f'"{cron}" is not a schedule ({str(error).lower()}). Give minute, hour, day, '
                f'month and weekday, as in "30 18 * * 1-5".'
            ) from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            zones = {zone.casefold(): zone for zone in sorted(available_timezones())}
        if name.strip().casefold() not in zones:
            raise ValueError(f'"{name}" is not a time zone. {nearest(name, list(zones.values()))}')
        return zones[name.strip().casefold()]

    @field_validator("webhook")
    @classmethod
    def _is_address(cls, address: str | None) -> str | None:
        if address is not None and not address.lower().startswith(("http://", "https://")):
            raise ValueError("give an address that starts with https:// or http://.")
        return address
