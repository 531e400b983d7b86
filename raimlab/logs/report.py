"""What `monitor` returns: the fixes of a log, what to doubt about them, and their summary."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.fix import Fix
from ..core.model import Model
from ..tables import Log, as_written, fix_columns
from ..tables.fixes import alerts

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Report:
    """A monitored log. It prints as a summary, and shows as a table in a notebook.

    Attributes
    ----------
    log : Log
        As it was used: less any anchor that has no offset, and any no-signal marker.
    fix : Fix
        A batch, with one entry for each epoch of `log`.
    model : Model
        The model that the levels rest on.
    tir : float
    method : str
    height : float or None
    warnings : tuple of str
        Each doubt about the result in one line, with its likeliest cause and its remedy.
    notes : tuple of str
        How the log was read, and what the levels assume.
    tracked : bool
        Whether each fix rests on the earlier epochs too.
    """

    log: Log
    fix: Fix
    model: Model
    tir: float
    method: str
    height: float | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    tracked: bool = False

    @property
    def errors(self) -> Floats | None:
        """The size of each error, as in `Fix.errors`. NaN or None where there is no truth."""
        return None if self.log.truth is None else self.fix.errors(self.log.truth)

    def to_frame(self, alert_limit: float | None = None) -> DataFrame:
        """One row an epoch, with the columns that ``raimlab monitor`` writes. Needs pandas.

        With `alert_limit`, in metres, a last column ``alert`` is 1 where the fix must not be used.
        It is the command's column, so it judges each level as that is rounded up for writing.
        """
        from pandas import DataFrame

        columns = fix_columns(self.log, self.fix, height=self.height)
        if alert_limit is not None:
            limit = checks.positive("alert_limit", alert_limit)
            columns["alert"] = alerts(as_written(self.fix), limit)
        return DataFrame(columns)

    def plot(self, alert_limit: float | None = None) -> Figure:
        """The track, each level over time and, with truth, a Stanford diagram."""
        import matplotlib as mpl

        from ..plots import style, track

        with mpl.rc_context(style.STYLE):
            return track.overview(
                self.log.seconds,
                self.fix,
                dict(zip(self.log.anchors.names, self.log.anchors.positions, strict=True)),
                self.log.truth,
                alert_limit=alert_limit,
                title=self._title()[1],
                color=style.COLOURS[self.method],
            )

    def replay(self) -> str:
        """The log with a time slider, as one HTML page that needs no network."""
        from ..plots.replay import replay_data, replay_page

        log, (label, title) = self.log, self._title()
        fixes = {label: self.fix}
        data = replay_data(log.seconds, fixes, log.anchors.names, log.positions, log.truth)
        return replay_page(data, title, [*self._counts(None), *self.remarks()])

    def _title(self) -> tuple[str, str]:
        from ..plots.style import LABELS

        name = ", ".join(filter(None, [self.log.path.name, self.log.tag]))
        label = "Tracking" if self.tracked else LABELS[self.method]
        return label, f"{name}: {label}, target risk {self.tir:g}"

    def summary(self, alert_limit: float | None = None) -> str:
        """Availability, the levels and, with truth, the errors and the failures, as text."""
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = [
            "  ".join([row[0].ljust(10), *map(str.rjust, row[1:], widths[1:])]) for row in rows
        ]
        return "\n".join([*self._counts(alert_limit), *table])

    def remarks(self) -> list[str]:
        """The notes and then the warnings, each with its label."""
        return [f"Note: {note}" for note in self.notes] + [f"Warning: {w}" for w in self.warnings]

    def __repr__(self) -> str:
        return "\n".join([*self.remarks(), self.summary()])

    def _repr_html_(self) -> str:
        lines = [f"<p><strong>Warning:</strong> {escape(line)}</p>" for line in self.warnings]
        lines += [f"<p>{escape(line)}</p>" for line in (*self.notes, *self._counts(None))]
        if rows := self._table():
            head = "".join(f"<th>{cell}</th>" for cell in rows[0])
            body = "".join(
                f"<tr><th>{name}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
                for name, *cells in rows[1:]
            )
            table = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
            lines.append(f'<table class="dataframe">{table}</table>')
        # These two classes keep MathJax away from a dollar sign in an anchor's name.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</div>'

    def _counts(self, alert_limit: float | None) -> Iterator[str]:
        available = self.fix.available
        usable = 0 if alert_limit is None else (self.fix.horizontal_level <= alert_limit).sum()
        no_fix = Counter(self.fix.status[~available])
        yield from availability(len(available), no_fix, alert_limit, usable)
        if self.log.truth is not None and available.any():
            covered = ~np.isnan(self.log.truth[:, 0])
            yield (
                f"Truth covers {covered.sum():,} epochs, of which {(covered & available).sum():,} "
                "have a fix. A failure is an error above its level; "
                f"the target risk is {self.tir:g}."
            )

    def _table(self) -> list[list[str]]:
        """The headings, then a row for each axis and for the horizontal."""
        if not self.fix.available.any():
            return []
        levels = self.fix.levels[self.fix.available]
        columns = {"median PL": _metres(levels, 50), "95% PL": _metres(levels, 95)}
        if (errors := self.errors) is not None and (judged := ~np.isnan(errors).any(axis=1)).any():
            failures = (errors > self.fix.levels)[judged].sum(axis=0)
            columns["median error"] = _metres(errors[judged], 50)
            columns["largest error"] = _metres(errors[judged], 100)
            columns["failures"] = [f"{n:,} ({n / judged.sum():.2%})" for n in failures]
        names = [*"xyz"[: self.fix.estimate.shape[1]], "horizontal"]
        return [["", *columns], *map(list, zip(names, *columns.values(), strict=True))]


def availability(
    epochs: int, no_fix: Counter[str], alert_limit: float | None, usable: int
) -> Iterator[str]:
    """The lines that say how many epochs have a fix, why others have none, and how many serve."""
    yield f"Availability: {share(epochs - no_fix.total(), epochs)} epochs have a fix."
    for status, count in no_fix.most_common():
        yield f"  no fix in {count:,}: {status}"
    if alert_limit is not None:
        yield f"Within the alert limit of {alert_limit:g} m: {share(usable, epochs)} epochs."


def share(count: int, total: int) -> str:
    """A count out of a total, in words."""
    return f"{count:,} of {total:,} ({count / total:.2%})"


def _metres(lengths: Floats, percentile: float) -> list[str]:
    return [f"{length:.3f} m" for length in np.percentile(lengths, percentile, axis=0)]
