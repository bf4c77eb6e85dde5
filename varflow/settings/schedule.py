"""When the daily flow runs, how long it waits, and whom it tells."""

import re
from datetime import datetime
from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from varflow.core.secrets import VARIABLE
from varflow.settings.base import AnyCase, OneOrMore, SettingsTable, TimeZone

Event = Literal["failure", "limit_breach", "provisional", "limit_unknown", "exceedance"]
EVENTS: tuple[Event, ...] = get_args(Event)


class ScheduleSettings(SettingsTable):
    cron: str = "30 18 * * 1-5"
    timezone: TimeZone = "UTC"
    # A run that starts before dawn values the day before: lag_days = 1.
    lag_days: int = Field(0, ge=0, le=10)
    wait_minutes: float = Field(120, ge=0)
    poll_seconds: float = Field(300, gt=0)
    notify: Annotated[tuple[str, ...], OneOrMore] = Field((), repr=False)
    webhook: str | None = Field(None, repr=False)
    # By default `notify` gets them all, and `webhook` the first two.
    events: Annotated[tuple[Annotated[Event, AnyCase], ...], OneOrMore] | None = None
    heartbeat: str | None = Field(None, repr=False)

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

    @field_validator("webhook", "heartbeat")
    @classmethod
    def _is_web_address(cls, address: str | None) -> str | None:
        if address is not None and not _starts_with("https?", address):
            raise ValueError("give an address that starts with https:// or http://.")
        return address

    @field_validator("notify")
    @classmethod
    def _are_addresses(cls, addresses: tuple[str, ...]) -> tuple[str, ...]:
        for place, address in enumerate(addresses, 1):
            if not _starts_with(r"[a-z0-9+]+", address.strip()):
                raise ValueError(
                    f"address {place} names no service. Write it as Apprise does, such as "
                    '"mailtos://user:${PASSWORD}@example.com?to=risk@example.com".'
                )
        return tuple(address.strip() for address in addresses)


def _starts_with(scheme: str, address: str) -> bool:
    """A variable may hold the whole address, and is read only when that is used."""
    return bool(re.match(f"{scheme}://", address, re.IGNORECASE) or VARIABLE.match(address))
