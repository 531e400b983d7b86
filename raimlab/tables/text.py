"""From the bytes of a file to its text, and how names in it are matched and shown."""

import codecs
import re
import unicodedata
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from .._support.options import named, option

MAX_BYTES = 250_000_000
#: The most tags, and the most anchors, that a pipe remembers.
MOST_NAMES = 1000

# The mark of UTF-32 LE starts with that of UTF-16 LE, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949, 950)
] + ["gb18030"]
_FLOAT = re.compile(r"\d{1,15}\.0+|\d\.\d+e[+-]\d{1,3}", re.ASCII | re.I)
_HEXADECIMAL = re.compile(r"(?:0x)?0*([0-9a-f]+)")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(
    path: Path, names: Collection[str] = (), encoding: str | None = None
) -> tuple[str, str | None]:
    """The file's text, and its code page if that was a guess.

    `names` that the file is likely to hold help to tell the code pages apart. `encoding` is for a
    file that is not Unicode, since one option serves files from several programs.
    """
    with open(path, "rb") as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path}: larger than the limit of {MAX_BYTES / 1e6:g} MB; split it")
    if data.startswith(_WORKBOOKS):
        raise ValueError(f"{path}: this is a workbook or an archive; save the table as CSV")
    marked, guess = _marked_encoding(data), None
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise ValueError(f"{path}: not valid {marked} text; save it as UTF-8 CSV") from None
        if encoding:
            text = _from_encoding(path, data, encoding)
        else:
            text, guess = _from_code_page(path, data, error.start, names)
    if "\0" in text:
        raise ValueError(f"{path}: not a text file; save the table as CSV")
    return unmarked(text), guess


def unmarked(text: str) -> str:
    """Joined files have a mark in the middle, and DOS programs end theirs with Ctrl-Z."""
    return text.replace("\ufeff", "").replace("\u200b", "").removesuffix("\x1a")


def check_encoding(encoding: str) -> None:
    """Refuse a name that is not that of a text encoding."""
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise ValueError(
            f"{named('encoding')} {encoding!r} is unknown; try one such as cp1250"
        ) from None


def quoted(cell: str, longest: int = 60) -> str:
    """A cell as a message shows it: on one line, and not too long."""
    return repr(cell if len(cell) <= longest else cell[: longest - 3] + "...")


def listed(cells: Collection[str], most: int = 8) -> str:
    """The first few of some cells, as a message shows them."""
    shown = ", ".join(quoted(cell) for cell in islice(cells, most))
    return shown if len(cells) <= most else f"{shown} and {len(cells) - most:,} more"


def tidy(cell: str) -> str:
    """A cell without padding, and with one spelling for spaces and for accented letters."""
    cell = " ".join(cell.split())
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


def find_names(wanted: Collection[str], names: Sequence[str]) -> dict[str, int]:
    """The place in `names` of each wanted name that is there. Spelling only breaks a tie."""
    exact = {name: place for place, name in enumerate(names)}
    found = {name: exact[name] for name in wanted if name in exact}
    for spelling in str.casefold, _plain:
        alike: dict[str, list[int]] = {}
        lacking = set(wanted) - found.keys()
        for name, place in exact.items() if lacking else ():
            alike.setdefault(spelling(name), []).append(place)
        places = {name: alike.get(spelling(name), []) for name in lacking}
        found |= {name: own[0] for name, own in places.items() if len(own) == 1}
    return found


def is_whole(name: str) -> bool:
    """Whether a name is a whole number, in any of its spellings."""
    return _HEXADECIMAL.fullmatch(_plain(name)) is not None


def _plain(name: str) -> str:
    """One spelling for a name that is a number: 1 for 1.0e+00, and ca8 for 0x0CA8."""
    if _FLOAT.fullmatch(name) and float(name).is_integer():
        return str(int(float(name)))
    number = _HEXADECIMAL.fullmatch(name.casefold())
    return number[1] if number else name.casefold().replace("'", "")  # `as_text` adds those


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or that the zero bytes of UTF-16 do."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    if 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) else None


def _from_encoding(path: Path, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{path}, row {row}: it is not {encoding}; check {named('encoding')}"
        ) from None


def _from_code_page(
    path: Path, data: bytes, bad_byte: int, names: Collection[str]
) -> tuple[str, str]:
    """The likeliest reading, and its code page. Digits are alike in all: only names can differ."""
    from charset_normalizer import from_bytes

    lines = list(islice((line for line in data.splitlines() if not line.isascii()), 200))
    sample = b"\n".join(lines)[:100_000]
    # Bytes of a code page seldom make valid UTF-8, so text that mostly does is damaged UTF-8.
    letters = [letter for letter in sample.decode("utf-8", "replace") if not letter.isascii()]
    if 3 * letters.count("\ufffd") <= len(letters):
        row = data[:bad_byte].count(b"\n") + 1
        raise ValueError(
            f"{path}, row {row}: the file is UTF-8, but this row is damaged; retype it"
        )

    plausible = [
        page
        for match in from_bytes(sample, cp_isolation=_CODE_PAGES)
        for page in match.could_be_from_charset
    ]
    # A few accents say little about the language, so the commonest page wins wherever it may.
    pages = sorted(plausible, key=lambda page: page != "cp1252") + _CODE_PAGES
    accented = [name for name in names if not name.isascii()]
    readings = {page: sample.decode(page, "replace") for page in pages}
    for page in sorted(readings, key=lambda page: -sum(n in readings[page] for n in accented)):
        with suppress(UnicodeDecodeError):
            return data.decode(page), page
    raise ValueError(
        f"{path}: its encoding is unknown; add {option('encoding')}, or save it as UTF-8 CSV"
    )
