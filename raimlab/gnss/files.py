"""What kind of file this is, its text, and the library that parses it."""

import codecs
import gzip
import zlib
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

MAX_BYTES = 1_000_000_000
OBSERVATIONS, NAVIGATION, ANDROID = "observations", "navigation", "Android"

_GZIP, _COMPRESS = b"\x1f\x8b", b"\x1f\x9d"
_TOP = 16_384  # bytes that show a file's kind


class Text(NamedTuple):
    """The whole lines of a file, and whether it stopped short of its end."""

    lines: str
    is_cut: bool


def sidereon() -> ModuleType:
    """The library that parses RINEX, and knows orbits and the atmosphere."""
    try:
        import sidereon
    except ImportError:
        raise ValueError('RINEX files need an extra: pip install "raimlab[gnss]"') from None
    return sidereon


def kind_of(path: Path) -> str | None:
    """OBSERVATIONS or NAVIGATION for RINEX, ANDROID for a GnssLogger file, or else None."""
    top = _unpacked(path, _TOP)[0].decode("latin-1")
    first = top.partition("\n")[0]
    if "CRINEX VERS" in first:
        return OBSERVATIONS
    if "RINEX VERSION" in first:
        return OBSERVATIONS if first[20:21] == "O" else NAVIGATION
    return ANDROID if "# Raw," in top and "ReceivedSvTimeNanos" in top else None


def read_lines(path: Path) -> Text:
    """The text of a RINEX file. A last line with no end is dropped: it may hold half a number."""
    data, is_cut = _unpacked(path, MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path}: larger than the limit of {MAX_BYTES / 1e9:g} GB; split it")
    end = data.rfind(b"\n") + 1
    is_cut |= bool(data[end:].strip(b"\x1a\0 \r"))
    # RINEX counts its columns in bytes, so each byte of an accented name stays one character.
    lines = data[:end].decode("ascii", "replace").replace("\ufffd", "?")
    return Text(lines.replace("\r\n", "\n"), is_cut)


def _unpacked(path: Path, size: int) -> tuple[bytes, bool]:
    """Up to `size` bytes of the contents, and whether they come from an unfinished gzip file."""
    if path.is_fifo():
        raise ValueError(f"{path}: satellites cannot be read from a pipe; save it as a file")
    with open(path, "rb") as stream:
        mark = stream.peek(2)[:2]
        if mark == _COMPRESS:
            raise ValueError(f"{path}: this is a .Z file; unpack it first, with gzip -d")
        source = gzip.GzipFile(fileobj=stream) if mark == _GZIP else stream
        data = bytearray()
        try:
            while chunk := source.read1(min(size - len(data), 1 << 20)):
                data += chunk
        except EOFError:
            return bytes(data).removeprefix(codecs.BOM_UTF8), True
        except (gzip.BadGzipFile, zlib.error) as cause:
            raise ValueError(f"{path}: the gzip file is damaged: {cause}") from None
    return bytes(data).removeprefix(codecs.BOM_UTF8), False
