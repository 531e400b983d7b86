"""How long the posterior inspector takes to redraw during a drag, at M = 8, in Chromium."""

import shutil

from playwright.sync_api import sync_playwright

from raimlab.widgets import PosteriorInspector

from .measure import report

EPOCHS = {
    "one fault": [0.4, -0.9, 4.6, 1.1, -0.3, 0.7, -1.2, 0.1],
    "every exclusion fails": [-60, -25, 3, 38, 90, 120, -100, 60],
}

_REDRAWS = """async ({source, css, state}) => {
  document.head.appendChild(document.createElement("style")).textContent = css;
  const module = await import(URL.createObjectURL(new Blob([source], {type: "text/javascript"})));
  let redraw, frame;
  window.requestAnimationFrame = (callback) => { frame = callback; return 1; };
  const model = {get: (name) => state[name], on: (_, listener) => { redraw = listener; }};
  module.default.render({model, el: document.body});
  const times = Array.from({length: 100}, () => {
    const start = performance.now();
    state.y[2] += 0.05;
    redraw(); frame(); document.body.offsetHeight;  // reading the height forces the layout
    return performance.now() - start;
  });
  return times.sort((a, b) => a - b)[50];
}"""


def run() -> None:
    """Print the median redraw as a share of one frame at 60 Hz."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, y in EPOCHS.items():
            state = PosteriorInspector(y=y).get_state()
            given = {"source": state["_esm"], "css": state["_css"], "state": state}
            taken = browser.new_page().evaluate(_REDRAWS, given)
            report(f"{name}: share of a frame", taken * 0.06, at_most=1, note=f"{taken:.1f} ms")
