"""From the bytes of a pipe to a table for each line, with a count of what is left out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from .._support.options import option
from .cells import Form, no_match, skipped_note, split_rows
from .epochs import SPARE
from .layout import HEADER_WITHIN, find_start, look_for_start, split
from .numbering import Numbering
from .patterns import Scanner, find_scanner
from .records import Kinds
from .request import Request
from .table import Table
from .text import quoted, unmarked

PIPE = Path("standard input")
_LONGEST_LINE = 100_000  # bytes
#: The layout may be revised until so many rows are read, as the first may have lost its start.
_SETTLING_ROWS = 5
_MOST_REMARKS = 100


class Tally:
    """The counts of what a pipe left out, and a way to `say` each remark once, as it arises."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.bad_lines = self.late_ranges = self.unknown_ranges = self.spare_ranges = 0
        self._say = say
        self._said: set[str] = set()
        self._ignored, self._first_ignored = 0, (0, "")

    def note(self, remark: str) -> None:
        """Say how the input is read, or what the levels assume."""
        self._once(f"Note: {remark}")

    def warn(self, remark: str) -> None:
        """Voice a doubt."""
        self._once(f"Warning: {remark}")

    def skip(self, cause: ValueError) -> None:
        """Count a bad line. The 1st, 10th, 100th and so on are shown."""
        self.bad_lines += 1
        if str(self.bad_lines).rstrip("0") == "1":
            self._say(f"Warning: skipped a bad line ({self.bad_lines:,} so far): {cause}")

    def ignore(self, number: int, line: str) -> None:
        """Count a line that is not meant to hold a range. The first is shown."""
        self._ignored += 1
        if self._ignored == 1:
            self._first_ignored = number, line
            self.note(f"lines with no range are skipped, such as {quoted(line.strip())}.")

    def conclude(self) -> None:
        """Give the counts that only some pipes have."""
        if self._ignored:
            self.note(skipped_note(PIPE, self._ignored, *self._first_ignored))
        if self.spare_ranges:
            self.note(f"{self.spare_ranges:,} ranges were left out, as {SPARE}.")

    def leave_out(self, anchor: str, reason: str) -> None:
        """Count a range to an anchor that cannot be used."""
        self.unknown_ranges += 1
        # Garbled names have no end, so there is a limit to those that are remembered.
        if len(self._said) < _MOST_REMARKS:
            self.warn(f"left out anchor {anchor}, which {reason}.")

    def _once(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            self._say(line)


def whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Each line as soon as it ends. An empty chunk is the end of the input, which ends one too."""
    unfinished, after_return = b"", False
    for chunk in chunks:
        if not chunk and unfinished:
            yield unfinished
        data = unfinished + (chunk.removeprefix(b"\n") if after_return else chunk)
        after_return = chunk.endswith(b"\r")
        *lines, unfinished = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").split(b"\n")
        unfinished = unfinished[: _LONGEST_LINE + 1]
        yield from lines


def line_tables(lines: Iterable[bytes], request: Request, tally: Tally) -> Iterator[Table]:
    """A table of one row for each row of data. Only a fault that spoils every line is raised."""
    numbering = Numbering(request.rate)
    for table in _tables(_texts(lines, request.encoding, tally), request, tally):
        table, count = numbering.timed(table), len(table.lines)
        for row in range(count - 1):
            yield table.only(row)
        yield table if count == 1 else replace(table.only(count - 1), ends_epoch=True)


def _texts(lines: Iterable[bytes], encoding: str | None, tally: Tally) -> Iterator[tuple[int, str]]:
    for number, data in enumerate(lines, 1):
        if len(data) > _LONGEST_LINE:
            tally.skip(ValueError(f"{PIPE}, row {number}: it is over {_LONGEST_LINE:,} bytes long"))
            data = b""
        yield number, _decoded(data, encoding)


def _tables(lines: Iterator[tuple[int, str]], request: Request, tally: Tally) -> Iterator[Table]:
    """A table for each line that holds data, once the first lines have shown the layout."""
    top: list[str] = []
    for number, line in lines:
        top.append(line)
        if scanner := find_scanner([line], request):
            yield from _scanned(chain(enumerate(top, 1), lines), scanner, request, tally)
            return
        if not request.pattern and look_for_start(top, request):
            yield from _delimited(chain([(number, line)], lines), top[:-1], request, tally)
            return
        if number == HEADER_WITHIN:
            break
    _refuse(top, request)


def _scanned(
    lines: Iterable[tuple[int, str]], scanner: Scanner, request: Request, tally: Tally
) -> Iterator[Table]:
    form = None
    for number, line in lines:
        if rows := scanner.rows(line):
            form = form or Form.of(PIPE, scanner.start, rows[0], request)
            yield replace(form.table((number, row) for row in rows), notes=scanner.notes)
        elif line.strip():
            tally.ignore(number, line)


def _delimited(
    lines: Iterable[tuple[int, str]], top: list[str], request: Request, tally: Tally
) -> Iterator[Table]:
    """The rows of a table. `top` holds the lines that came before these."""
    found = kinds = form = decimal_mark = None
    rows_read = 0
    for number, line in lines:
        if number <= HEADER_WITHIN and rows_read < _SETTLING_ROWS:
            top.append(line)
            if (start := look_for_start(top, request)) and start != found:
                found, kinds = start, Kinds(start, request)
        if kinds is None or number <= kinds.start.line:
            continue
        if kinds.is_other(kinds.learn(line)):
            tally.ignore(number, line)
            continue
        try:
            rows = list(split_rows(PIPE, line + "\n", kinds.start, [], before=number - 1))
        except ValueError as cause:
            tally.skip(cause)
            continue
        if not rows:
            continue
        if form is None or form.start != kinds.start:
            form = Form.of(PIPE, kinds.start, rows[0][1], request)
        if not len((table := form.table(rows)).lines):
            continue
        if damage := _damage(line, rows[0][1], form):
            tally.skip(table.fault(0, damage))
            continue
        rows_read += 1
        # The first line that shows the decimal mark stands in for the rest of a file's column.
        if decimal_mark is None and len(table.notation.points) == 1:
            (decimal_mark,) = table.notation.points
        yield replace(table, decimal_mark=decimal_mark or table.decimal_mark)


def _decoded(data: bytes, encoding: str | None) -> str:
    try:
        return unmarked(data.decode())
    except UnicodeDecodeError:
        return unmarked(data.decode(encoding or "utf-8", "replace"))


def _damage(line: str, row: list[str], form: Form) -> str | None:
    """Why a row that a file would accept cannot be trusted from a pipe, if it cannot."""
    if len(split(line, form.start.delimiter)) <= max(form.places.values()):
        return "it has too few cells, so it may have been cut short"
    if any("\N{REPLACEMENT CHARACTER}" in row[place] for place in form.places.values()):
        return f"it is garbled; if the kit does not write UTF-8, add {option('encoding')}"
    return None


def _refuse(top: list[str], request: Request) -> None:
    """Say why these lines hold no header."""
    if not "".join(top).strip():
        raise ValueError(f"{PIPE}: it is empty")
    if "\0" in top[-1]:
        raise ValueError(f"{PIPE}: it is UTF-16 or is not text; send it as UTF-8")
    if request.pattern:
        raise no_match(PIPE, top)
    find_start(PIPE, top, request)
