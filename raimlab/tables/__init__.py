"""The one place that reads tables of anchors, ranges and true positions, in metres and seconds.

A log is read in stages, and after the third no layout differs from another:

1. `text` and `dataframes`: a source becomes text.
2. `layout` and `cells`: the text becomes a `Table` of columns, each with its role and unit.
   `patterns` finds the columns in what a kit prints, `records` leaves out lines of other kinds,
   and `numbering` stands in for times.
3. `rows`: the columns of all the sources become one row a range.
4. `repeats`, `rounds` and `epochs`: each tag's rows become a `Log`, to which `truth` is added.

A pipe goes through the same stages a line at a time: `lines` drives the first two, `readings`
the third, and `gathering` the last. `pipe` puts them together, and counts a bad line in place of
refusing it.

Whatever is wrong or ambiguous is a ValueError of one line that names the file, the row and the
cause. That is why pandas does not read them: it guesses at a cell where we must refuse it.
"""

from .anchors import Anchors, read_anchors
from .fixes import as_written, fix_columns, write_fixes
from .geodesy import Frame
from .log import Log
from .read import read_log, read_logs, read_ranges, read_truth
from .text import find_names

__all__ = [
    "Anchors",
    "Frame",
    "Log",
    "as_written",
    "find_names",
    "fix_columns",
    "read_anchors",
    "read_log",
    "read_logs",
    "read_ranges",
    "read_truth",
    "write_fixes",
]
