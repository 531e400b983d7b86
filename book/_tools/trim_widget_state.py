"""A Sphinx extension that embeds in each page the state of only the widgets that it shows.

A kernel reports every widget that it made, such as each control of a workbench whose output is
removed from the page. The page's shim reads nothing but the state that a view names.
"""

import json
import re
from typing import Any

from myst_nb.core.render import sanitize_script_content
from myst_nb.sphinx_ import NbMetadataCollector
from sphinx.application import Sphinx

VIEW = re.compile(
    r'<script type="application/vnd\.jupyter\.widget-view\+json">(.*?)</script>', re.S
)


def trim(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Rewrite the script that MyST-NB is about to add to the page."""
    scripts = NbMetadataCollector.get_js_files(app.env, page)
    if "ipywidgets_state" in scripts:
        _, script = scripts["ipywidgets_state"]
        shown = {json.loads(view)["model_id"] for view in VIEW.findall(context["body"])}
        saved = json.loads(script["body"])
        saved["state"] = {key: model for key, model in saved["state"].items() if key in shown}
        script["body"] = sanitize_script_content(json.dumps(saved))


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension, ahead of MyST-NB's own handler at 500."""
    app.connect("html-page-context", trim, priority=400)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
