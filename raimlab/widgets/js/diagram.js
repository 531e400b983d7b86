// Simulated epochs, and the Stanford diagram that shows them. A run is {random, errors, levels}.

import { bayesRaim } from "./bayes.js";
import { METHODS } from "./dom.js";
import { araim, sampleEpoch } from "./maths.js";

const SOLVERS = {
  bayes: (y, model, tir) => bayesRaim(y, model, tir),
  bayes_fe: (y, model, tir) => bayesRaim(y, model, tir, 0.5),
  araim: (y, model, tir) => araim(y, model, tir),
};

/** Each region's tint, and its outline for an alert limit `a` on axes that end at `s`. */
export const REGIONS = {
  nominal: { tint: "#88888800", outline: (a) => [[0, 0], [a, a], [0, a]] },
  misleading: { tint: "#d55e002b", outline: (a) => [[0, 0], [a, 0], [a, a]] },
  hazardous: { tint: "#d55e0070", outline: (a, s) => [[a, 0], [s, 0], [s, a], [a, a]] },
  unavailable: { tint: "#88888830", outline: (a, s) => [[0, a], [a, a], [s, s], [0, s]] },
  "unavailable and misleading": { tint: "#cc79a755", outline: (a, s) => [[a, a], [s, a], [s, s]] },
};

export const counted = (count) => count.toLocaleString("en-GB");

/** Solve further epochs, drawn from the `world`, until a run has `epochs` of them or the clock reaches `deadline`. */
export function extendRun({ random, errors, levels }, model, { method, tir }, epochs, deadline, world = model) {
  while (errors.length < epochs && performance.now() < deadline) {
    const { estimate, level } = SOLVERS[method](sampleEpoch(world, random), model, tir);
    errors.push(Math.abs(estimate));
    levels.push(level);
  }
}

/** Where an epoch is drawn. Beyond the axes it goes on their edge, on its own side of the diagonal. */
function dotOf(error, level, limit, span) {
  if (Math.min(error, level) <= span) return [Math.min(error, span), Math.min(level, span)];
  return [error, level].map((value) => Math.max((span * value) / Math.max(error, level), (limit + span) / 2));
}

/** Draw the first `count` epochs of a run. setLimit(metres) is called when the alert limit is dragged. */
export function drawDiagram(plot, { errors, levels }, count, { alert_limit: limit, method }, span, setLimit) {
  const [ends, height] = [[0, span], Math.min(plot.width, 400)];
  plot.frame({ x: ends, y: ends, height, xLabel: "size of the error (m)", yLabel: "protection level (m)", top: 14 });
  for (const { tint, outline } of Object.values(REGIONS)) {
    plot.line(outline(limit, span), { fill: tint, stroke: "none" });
  }
  plot.line([[0, 0], [span, span]], { stroke: "var(--rl-grey)", "stroke-width": 1 });
  plot.line([[0, limit], [span, limit]], { "stroke-dasharray": "6 4" });

  // One dot a pixel, so that the picture's size does not grow with the number of epochs.
  const [held, failed, row] = [new Set(), new Set(), 2 ** 14];
  for (let n = 0; n < count; n++) {
    if (!Number.isFinite(levels[n])) continue;
    const [x, y] = dotOf(errors[n], levels[n], limit, span);
    (errors[n] > levels[n] ? failed : held).add(Math.round(plot.x(x)) + row * Math.round(plot.y(y)));
  }
  const dots = (pixels, attributes) => {
    const d = Array.from(pixels, (pixel) => `M${pixel % row},${Math.floor(pixel / row)}h0`).join("");
    plot.notes.append(plot.add("path", { d, "stroke-linecap": "round", ...attributes })); // unclipped at the edge
  };
  dots(held, { stroke: METHODS[method].colour, "stroke-width": 3, opacity: 0.75 });
  dots(failed, { stroke: "currentColor", "stroke-width": 5 });
  plot.setHandles([{ x: 0.92 * span, y: limit, axes: "y", step: 0.05, label: "alert limit in metres", move: (_, y) => setLimit(y) }]);
  plot.text(0.92 * span, limit, "alert limit", { "text-anchor": "end", dx: -14, dy: 15 });
}
