"""Doing what a message says."""

import re
import tomllib

import pytest
from sources.reading import rates

from varflow.core.errors import InputError

_SETTING = (
    r'\b(columns = \{.*?\}|(?:series|kind|currency|sheet|member|timezone) = "[^"]*"|scale = \d+)'
)


def offered(message):
    """Each setting that a message spells out, in its order."""
    return [tomllib.loads(line) for line in re.findall(_SETTING, message)]


def remedy_for(content, **settings):
    """The setting that a refusal offers, which its words must hold too."""
    with pytest.raises(InputError) as raised:
        rates(content, **settings)
    assert str(raised.value.remedy) in str(raised.value)
    return tomllib.loads(str(raised.value.remedy))


def following(content, **settings):
    """The settings once a refusal's remedy is among them."""
    return settings | remedy_for(content, **settings)
