"""What the replay figure shows of a log, and that figure as a page that needs no network."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from ..core.checks import Floats
from ..core.fix import Fix
from .bundle import JS, script

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><link rel="icon" href="data:,">
<style>:root {{ color-scheme: light dark; }} body {{ max-width: 900px; margin: 1em auto;
padding: 0 8px; font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }}
h1 {{ font-size: 1.2em; }}
{css}</style>
<h1>{title}</h1><noscript>The replay needs JavaScript.</noscript><div id="replay"></div>{remarks}
<script type="application/json" id="state">{state}</script>
<script type="module">
{code}
const state = JSON.parse(document.getElementById("state").textContent), events = new EventTarget();
replay.render({{ el: document.getElementById("replay"), model: {{
  get: (name) => state[name],
  set(name, value) {{ state[name] = value; events.dispatchEvent(new Event(`change:${{name}}`)); }},
  on: (event, listener) => events.addEventListener(event, listener),
  save_changes() {{}},
}} }});
</script></html>
"""


def replay_data(
    seconds: Floats,
    fixes: Mapping[str, Fix],
    names: Sequence[str],
    anchors: Floats,
    truth: Floats | None = None,
) -> dict[str, Any]:
    """One or two named batches of fixes among anchors, (M, ·) or (N, M, ·), as plain lists.

    Lengths are in millimetres' precision, and each level is rounded up.
    """

    def listed(values: Floats) -> list[Any]:
        return np.where(np.isfinite(values), np.round(values, 3), None).tolist()  # type: ignore[call-overload]

    def track(name: str, fix: Fix) -> dict[str, Any]:
        suspect = fix.excluded if fix.fault_prob is None else fix.excluded | (fix.fault_prob > 0.5)
        return {
            "name": name,
            "estimates": listed(fix.estimate[:, :2]),
            "levels": listed(np.ceil(1000 * fix.horizontal_level + 1) / 1000),
            "suspects": [np.flatnonzero(row).tolist() for row in suspect],
            "reasons": {str(n): fix.status[n] for n in np.flatnonzero(~fix.available)},
        }

    places = anchors[..., :2].reshape(-1, len(names), 2)
    return {
        "seconds": listed(seconds - seconds[0]),
        "names": list(names),
        "anchors": listed(places),
        "truth": None if truth is None else listed(truth[:, :2]),
        "tracks": [track(name, fix) for name, fix in fixes.items()],
    }


def replay_page(data: dict[str, Any], title: str, remarks: Sequence[str] = ()) -> str:
    """The replay as one HTML file. Whatever came from a user's log stays text in it."""
    state = json.dumps({"_log": data, "_initial": {"epoch": 0}, "epoch": 0}, separators=(",", ":"))
    return _PAGE.format(
        title=escape(title),
        css=(JS / "widgets.css").read_text(encoding="utf-8"),
        remarks="".join(f"<p>{escape(line)}</p>" for line in remarks),
        state=state.replace("<", "\\u003c"),
        code=script("replay").replace("export default", "const replay ="),
    )
