"""The one place that reads tables of anchors, ranges and true positions, in metres and seconds.

Whatever is wrong or ambiguous is a ValueError of one line that names the file, the row and the
cause.
"""

from .fixes import as_written, write_fixes
from .logs import Anchors, Log, find_names, read_anchors, read_ranges, read_truth

__all__ = [
    "Anchors",
    "Log",
    "as_written",
    "find_names",
    "read_anchors",
    "read_ranges",
    "read_truth",
    "write_fixes",
]
