"""Turn bytes into text: byte-order marks, UTF-16 and legacy code pages."""

import codecs
import html
import re
import unicodedata

from varflow.core.errors import InputError, Remedy, first_few

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
)
_SAMPLE_BYTES = 4096
_FOREIGN_CELL = re.compile(rb'[^\n\r,;\t"]{0,40}[\x80-\xff][^\n\r,;\t"]{0,200}')
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
# Accented Latin letters read as Greek or Cyrillic give words that mix two alphabets.
_MIXED_ALPHABETS = re.compile(r"[a-zA-Z][\u0370-\u04ff]+[a-z]|[a-z]{2}[\u0370-\u04ff]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_WEB_PAGE = re.compile(rb"\s*<(!doctype|html|head|body|\?xml|!--|title|h1|script|div|table)", re.I)
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*"')
# What Markdown acts on anywhere, and at the start of a line. An _ inside a word is none of them.
_MARKDOWN = re.compile(
    r"[\\`*\[\]~|#$@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|(?<=\d)[.)](?=\s|$)"
    r"|^[^\S\n]*[-+=]",
    re.MULTILINE | re.IGNORECASE,
)


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, without its byte-order mark."""
    return decode_noting_guess(content, name, encoding)[0]


def decode_noting_guess(content: bytes, name: str, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page if it had to be inferred from the letters used."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(content)
    guess = None
    if codec is None:
        if len(_CONTROL.findall(content[:_SAMPLE_BYTES])) > 8:
            raise InputError(
                f"{name} is not a text file. Save it as CSV, Excel (xlsx, xls) or Parquet."
            )
        if not _is_utf8(content):
            guess = _code_page(content)
        codec = guess or "utf-8"
    try:
        text = content.decode(codec)
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = content.count(b"\n", 0, start) + 1
        raise InputError(
            f"{name}, line {line}: byte 0x{content[start]:02X} is not {codec} text. "
            'Save the file as UTF-8, or name its encoding, as in encoding = "cp1252".',
            Remedy("encoding", '"cp1252"'),
        ) from None
    return text.removeprefix("\ufeff"), guess


def _unmarked_utf16(content: bytes) -> str | None:
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 4 and min(even, odd) < len(sample) // 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    """True also for UTF-8 with a stray byte, which a code page would garble without a word."""
    if content.isascii():
        return True
    text = content.decode("utf-8", errors="replace")
    broken = text.count("\ufffd")
    foreign = len(text) - len(text.encode("ascii", errors="ignore"))
    return broken == 0 or (foreign - broken >= 2 and foreign - broken >= 2 * broken)


def _code_page(content: bytes) -> str | None:
    import chardet

    # Only the cells with foreign letters say anything; the digits around them would drown them.
    cells: dict[bytes, None] = {}
    position = 0
    for _ in range(2000):
        if not (high := _HIGH_BYTE.search(content, position)):
            break
        cell = _FOREIGN_CELL.search(content, max(position, high.start() - 40))
        assert cell is not None
        cells[cell[0]] = None
        position = cell.end()
    sample = b" ".join(cells)[: 4 * _SAMPLE_BYTES]
    found = chardet.detect(sample, include_encodings=_CODE_PAGES, no_match_encoding="cp1252")
    for candidate in (found["encoding"] or "cp1252", *_CODE_PAGES):
        try:
            text = content.decode(candidate)
        except UnicodeError:
            continue
        if _MIXED_ALPHABETS.search(sample.decode(candidate, errors="ignore")):
            continue
        # Western European letters are mostly shared by its neighbours: name the likelier page.
        if text == content.decode("cp1252", errors="replace"):
            return "cp1252"
        return codecs.lookup(candidate).name
    return None


def refuse_web_page(data: bytes, name: str) -> None:
    start = data[:4096].removeprefix(b"\xef\xbb\xbf")
    if _WEB_PAGE.match(start):
        title = re.search(rb"<title[^>]*+>\s*+([^<]++)<", start, re.I)
        called = f" titled {shown(title[1].decode(errors='replace').strip())}" if title else ""
        raise InputError(
            f"{name} is an HTML or XML page{called}, not a table. It may be an error page that "
            "came in place of the data. Get the file again, as CSV or Excel."
        )
    if _JSON.match(start):
        raise InputError(
            f"{name} is JSON, not a table. It may be an error message that came in place of the "
            "data. Get the file again, as CSV or Excel."
        )


def folded(text: str) -> str:
    """Text as it is compared: in one letter case and width, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def name_key(text: str) -> str:
    """A column's name as it is compared: "Day Count", "day-count" and "day_count" are one."""
    return re.sub(r"[^\w%+]|_", "", folded(text))


def shown(text: str) -> str:
    """A cell for a message: in quotes, short, and unable to move a terminal's cursor."""
    safe = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text[:60])
    return f'"{safe}{"..." if len(text) > 60 else ""}"'


def as_markdown(text: str) -> str:
    """Markdown that shows the text as it is: with no tag, link, picture or emphasis."""
    escaped = _MARKDOWN.sub(lambda found: f"{found[0][:-1]}\\{found[0][-1]}", text)
    return html.escape(escaped, quote=False)


def shown_list(texts: list[str], most: int = 8) -> str:
    return first_few([shown(text) for text in texts[:most]], most, len(texts))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
