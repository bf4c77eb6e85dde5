"""Whether some SQL is one query that only reads.

A read-only, sealed connection is not enough. DuckDB lets it attach its own file again for writing,
a query may hold a write in its WITH clause, and some table functions change settings or run text.
DuckDB gives no syntax tree for a PIVOT, so this works on its tokens, with its parser as the judge.
"""

import re
from itertools import pairwise
from typing import NamedTuple

import duckdb

from varflow.core.errors import InputError

ADVICE = "Queries are read-only. To list the views: show tables"

_QUERY_STARTS = {
    *("(", "select", "from", "with", "values", "table", "show", "describe", "desc", "summarize"),
    *("pivot", "pivot_wider", "unpivot", "pivot_longer", "call"),
}
_WRITING_VERBS = {"insert", "update", "delete", "merge", "truncate", "copy", "create"}
_READING_PRAGMAS = {
    *("table_info", "show", "show_tables", "show_tables_expanded", "show_databases", "functions"),
    *("database_list", "database_size", "storage_info", "metadata_info", "collations"),
    *("version", "platform", "user_agent", "extension_versions"),
}
# Any other table function is refused, so one that a later DuckDB adds is too. The seal keeps those
# that read files from finding any.
_READING_FUNCTIONS = re.compile(
    r"(duckdb|pragma|read|parquet|test)_\w+|range|generate_series|unnest|repeat|repeat_row|summary"
    r"|json_each|json_tree|query_table|glob|sniff_csv|pg_timezone_names|icu_calendar_names"
)
_TOKEN = re.compile(r'"((?:[^"]|"")*)"|[\w$\x80-\U0010ffff]+|.', re.DOTALL)
# The parser takes these for spaces.
_WIDE_SPACES = re.compile("[\xa0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff]")


class _Token(NamedTuple):
    """``start`` counts bytes. ``word`` is in lower case, and a name has lost its quotes."""

    start: int
    word: str
    is_quoted: bool


def check_query(connection: duckdb.DuckDBPyConnection, text: str) -> None:
    count = len(connection.extract_statements(text))
    if count != 1 or "\0" in text:
        found = f"That is {count} statements" if count > 1 else "That is no query"
        raise InputError(f"{found}. Give one query, such as: from var_results\n{ADVICE}")
    text = _WIDE_SPACES.sub(" ", text)
    tokens = _tokens(text)
    words = _explained([token.word for token in tokens if token.word != ";"])
    is_pragma = words[:1] == ["pragma"] and words[1] in _READING_PRAGMAS and "=" not in words
    if not (is_pragma or words[0] in _QUERY_STARTS):
        raise InputError(f"{words[0].upper()} is not a query.\n{ADVICE}")
    for token in tokens:
        if token.word in _WRITING_VERBS and not _is_name(connection, text, token):
            raise InputError(f"{token.word.upper()} cannot be part of a query.\n{ADVICE}")
    called = {token.word for token, following in pairwise(tokens) if following.word == "("}
    if refused := _table_functions(connection, called):
        raise InputError(f"{refused[0]}() can write, or run other SQL.\n{ADVICE}")


def _tokens(text: str) -> list[_Token]:
    content, tokens = text.encode(), []
    starts = [*duckdb.tokenize(text), (len(content), None)]
    for (start, kind), (end, _) in pairwise(starts):
        found = _TOKEN.match(content[start:end].decode(errors="replace"))
        if found and kind != duckdb.token_type.comment:
            tokens.append(_Token(start, (found[1] or found[0]).lower(), found[1] is not None))
    return tokens


def _explained(words: list[str]) -> list[str]:
    """The statement after EXPLAIN and its options, as EXPLAIN ANALYZE runs it."""
    if words[0] != "explain":
        return words
    words = words[1:]
    while words[0] in ("analyze", "analyse", "verbose"):
        words = words[1:]
    if words[0] == "(" and words[1] in ("analyze", "analyse", "verbose", "format"):
        words = words[words.index(")") + 1 :]
    return _explained(words)


def _is_name(connection: duckdb.DuckDBPyConnection, text: str, token: _Token) -> bool:
    """A column may be called `update`. Only a name still parses once it is put in quotes."""
    if token.is_quoted:
        return True
    content, end = text.encode(), token.start + len(token.word)
    try:
        connection.extract_statements((content[: token.start] + b' "n" ' + content[end:]).decode())
    except duckdb.ParserException:
        return False
    return True


def _table_functions(connection: duckdb.DuckDBPyConnection, names: set[str]) -> list[str]:
    """Those of the names that are table functions, and are not known only to read."""
    doubted = [name for name in names if not _READING_FUNCTIONS.fullmatch(name)]
    if not doubted:
        return []
    found = connection.execute(
        "select distinct function_name from duckdb_functions() "
        "where function_type = 'table' and list_contains($names, function_name) order by all",
        {"names": doubted},
    )
    return [name for (name,) in found.fetchall()]
