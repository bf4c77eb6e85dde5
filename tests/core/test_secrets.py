from urllib.parse import parse_qs, unquote, urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from varflow.core.errors import InputError
from varflow.core.secrets import expanded, masked, without_credentials
from varflow.sources.network import environment

PASSWORDS = st.text("ab:/@?#&=%+ \\'\"${}é", min_size=1).map(lambda text: f"Zq{text}")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(PASSWORDS)
def test_any_password_reaches_the_server_whole_and_no_message(password):
    address = "postgresql://risk:${PASSWORD}@db.example.com:5432/trades?key=${PASSWORD}&a=1"
    with environment({"PASSWORD": password}):
        whole = expanded(address, "database")
        message = masked(f"{whole} refused {password} and {password!r}", address)
    parts = urlsplit(whole)
    assert (parts.hostname, parts.port, parts.path) == ("db.example.com", 5432, "/trades")
    assert unquote(parts.password) == password
    assert parse_qs(parts.query) == {"key": [password], "a": ["1"]}
    assert "db.example.com" in message
    assert "Zq" not in message


@pytest.mark.parametrize(
    ("address", "value", "whole"),
    [
        ("${A}", "https://me:pw@host/a?b=c", "https://me:pw@host/a?b=c"),
        ("slack://${A}/#risk", "T1/B2/C3", "slack://T1/B2/C3/#risk"),
        ("mailto://${A}@host", "me:p@w", "mailto://me:p%40w@host"),
        ("json://host:${A}/?to=a@b", "8080", "json://host:8080/?to=a@b"),
        ("json://host/$A/{A}", "x", "json://host/$A/{A}"),
    ],
)
def test_a_variable_may_hold_any_part_of_an_address(monkeypatch, address, value, whole):
    monkeypatch.setenv("A", value)
    assert expanded(address, "notify") == whole


def test_a_variable_that_is_not_set_is_named(monkeypatch):
    monkeypatch.delenv("ABSENT", raising=False)
    with pytest.raises(InputError, match="notify needs the environment variable ABSENT"):
        expanded("mailto://me:${ABSENT}@host", "notify")


def test_passwords_are_masked_wherever_they_were_written(monkeypatch):
    monkeypatch.setenv("URL", "mysql://me:inner@host/db")
    addresses = ["${URL}", "https://me:literal@host/a?token=abc123"]
    assert masked("inner, literal, abc123 at host", *addresses) == "***, ***, *** at host"
    assert without_credentials(addresses[1]) == "https://host/a?token=***"
