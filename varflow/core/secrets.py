"""Addresses that hold secrets. Settings keep one as written, and it is expanded only to be used."""

import os
import re
from urllib.parse import quote, quote_plus, unquote

from varflow.core.errors import InputError

MASK = "***"
VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
# The second form is a password with an unescaped slash in it, where a port would be.
_LOGIN = re.compile(r"(?<=://)(?:[^/]*@|[^/\[:]*:(?!(?:\d+|\$\{\w+\})/).*@)")
_SECRET_PARAMETER = re.compile(
    r"([?&;#][^=&;#]*(?:key|token|secret|pass|pwd|sig|auth|credential|session|user|login|appid)"
    r"[^=&;#]*=)([^&;#]*)",
    re.IGNORECASE,
)
# Between the links of one of fsspec's chains, such as zip://*.csv::s3://bucket/all.zip.
_CHAIN = re.compile(r"::(?=[a-z][\w+]*://)")
_PARAMETER_SO_FAR = re.compile(r"[?&][^=&]*=[^&]*$")


def expanded(address: str, setting: str) -> str:
    """The address with each ``${NAME}`` read from the environment. Never store or show it.

    In a login or a query's parameter the value is escaped, so a password may hold any character.
    Elsewhere it stands as it is, so a variable may hold a host, a path or the whole address.
    ``setting`` says where the address was written, for the message if a variable is not set.
    """
    login = _LOGIN.search(address)

    def value_of(variable: re.Match[str]) -> str:
        value = os.environ.get(variable[1])
        if not value:
            raise InputError(
                f"{setting} needs the environment variable {variable[1]}, which is "
                f"{'not set' if value is None else 'empty'}. Set it where varflow runs."
            )
        if login and login.start() <= variable.start() < login.end():
            return quote(value, safe="" if ":" in login[0] else ":")
        is_parameter = _PARAMETER_SO_FAR.search(address, 0, variable.start())
        return quote(value, safe="") if is_parameter else value

    return VARIABLE.sub(value_of, address)


def without_credentials(address: str) -> str:
    """An address, as written, that may be shown and stored: no login, key or token."""
    links = (_LOGIN.sub("", link, count=1) for link in _CHAIN.split(address))
    return _SECRET_PARAMETER.sub(rf"\1{MASK}", "::".join(links))


def database_name(address: str) -> str:
    """Without its parameters too, where a driver may take a password under any name."""
    return without_credentials(address).partition("?")[0]


def masked(text: str, *addresses: str) -> str:
    """Another library's message, without the secrets of these addresses, given as written."""
    secrets = {secret for address in addresses for secret in _secrets_of(address)}
    spellings = {
        spelling
        for secret in secrets
        for spelling in (
            secret,
            quote(secret, safe=""),
            quote(secret),
            quote_plus(secret),
            unquote(secret),
            repr(secret)[1:-1],
        )
    }
    if not spellings:
        return text
    longest_first = sorted(spellings, key=len, reverse=True)
    return re.sub("|".join(map(re.escape, longest_first)), MASK, text)


def _secrets_of(address: str) -> list[str]:
    """Its variables' values, and the passwords and keys in it or in them."""
    values = [os.environ.get(name, "") for name in VARIABLE.findall(address)]
    found = list(values)
    for text in (address, *values):
        if login := _LOGIN.search(text):
            user, colon, password = login[0][:-1].partition(":")
            found.append(password if colon else user)
        found += [value for _, value in _SECRET_PARAMETER.findall(text)]
    return [secret for secret in found if secret and not VARIABLE.fullmatch(secret)]
