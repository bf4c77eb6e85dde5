import html

from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from varflow.core.text import as_markdown

PIECES = [*"\\`*_[]()<>&~|#!-+=.1a ", "<b>", "&amp;", "**", "__", "http://x", "[a](b)", "1. "]


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.lists(st.sampled_from(PIECES), min_size=1).map("".join).map(str.strip).filter(bool))
def test_markdown_shows_any_text_as_it_is(text):
    page = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(as_markdown(text))
    assert page == f"<p>{html.escape(text, quote=False)}</p>\n"


def test_ordinary_names_are_left_alone():
    for text in ("fx/g10_spot (London)", "monte_carlo", "VaR on 2024-06-28, in USD", "EUR.XS"):
        assert as_markdown(text) == text
