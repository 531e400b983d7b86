// The part of a widget that shows one epoch: its presets, and measurements that can be dragged.

import { METHODS } from "./dom.js";
import { inPattern, range } from "./maths.js";

export const stationName = (state, i) => state.labels[i] ?? String(i + 1);

/** "no fault", or the names of the stations at these indices. */
export const namesOf = (state, stations) => stations.map((i) => stationName(state, i)).join(", ") || "no fault";
export const patternName = (state, pattern) => namesOf(state, range(state.y.length).filter((i) => inPattern(pattern, i)));

/** Buttons for the book's example epochs, if the widget has as many stations as they do. */
export function epochPresets(panel) {
  const fitting = Object.entries(panel.model.get("_presets")).filter(([, y]) => y.length === panel.state.y.length);
  panel.presets(Object.fromEntries(fitting.map(([name, y]) => [name, { y }])));
}

/**
 * Add a strip with a row for each measurement. Returns draw(state, colourOf), which gives the span that it shows.
 * The span follows the data, but holds still during a drag.
 */
export function measurementStrip(panel) {
  const plot = panel.plot("The measurements. Drag one, or focus it and use the arrow keys.");
  let [span, dragging] = [null, false];
  plot.node.addEventListener("gotpointercapture", () => (dragging = true));
  plot.node.addEventListener("lostpointercapture", () => ((dragging = false), panel.redraw()));
  const draw = (state, colourOf = () => undefined) => {
    const { y } = state;
    const [low, high] = [Math.min(...y), Math.max(...y)];
    const margin = Math.max(0.15 * (high - low), 6 * state.noise_std);
    if (!dragging) span = [Math.floor((low - margin) / 5) * 5, Math.ceil((high + margin) / 5) * 5];
    plot.frame({ x: span, y: [-0.5, y.length - 0.5], height: 50 + 22 * y.length, xLabel: "measurement (m): drag a station" });
    const rowOf = (i) => y.length - 1 - i;
    y.forEach((value, i) => {
      plot.line(span.map((x) => [x, rowOf(i)]), { opacity: 0.2, "stroke-width": 1 });
      plot.text(span[0], rowOf(i), value.toFixed(1).replace("-", "−"), { dx: -12, dy: 4, "text-anchor": "end" });
    });
    plot.setHandles(
      y.map((value, i) => ({
        x: value,
        y: rowOf(i),
        step: 0.1,
        text: String(i + 1),
        label: `measurement of station ${stationName(state, i)}`,
        colour: colourOf(i),
        move: (x) => panel.set({ y: panel.state.y.with(i, x) }),
      })),
    );
    return span;
  };
  return draw;
}

/** Draw a method's estimate ± level as a labelled bar at height `at`, in the plot's units. */
export function intervalBar(plot, method, fix, at) {
  const { name, colour } = METHODS[method];
  const words = Number.isFinite(fix.level) ? name : `${name}: no fix`;
  plot.text(plot.xRange[0], at, words, { dx: 4, dy: -6 });
  if (!Number.isFinite(fix.level)) return;
  plot.line([-1, 1].map((side) => [fix.estimate + side * fix.level, at]), { stroke: colour, "stroke-width": 4 });
  plot.add("circle", { cx: plot.x(fix.estimate), cy: plot.y(at), r: 4, fill: colour, stroke: "currentColor" });
}
