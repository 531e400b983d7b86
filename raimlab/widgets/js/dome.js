// What the sky plots share: the chart of the sky, and a legend.

import { html } from "./dom.js";

/** Clear the plot and draw an empty sky. Its unit is a degree from the zenith, with north at the top. */
export function drawDome(plot) {
  plot.frame({ x: [-106, 106], y: [-106, 106], height: plot.width, left: 8, right: 8, top: 8 });
  const rule = { stroke: "var(--rl-rule)", "stroke-width": 1 };
  for (const elevation of [0, 30, 60]) {
    plot.add("circle", { cx: plot.x(0), cy: plot.y(0), r: plot.x(90 - elevation) - plot.x(0), fill: "#56b4e912", ...rule });
    const along = (90 - elevation) * Math.SQRT1_2;
    plot.text(along, -along, `${elevation}°`, { dx: 3, dy: 10, opacity: 0.65 });
  }
  for (const [name, x, y] of [["N", 0, 1], ["E", 1, 0], ["S", 0, -1], ["W", -1, 0]]) {
    plot.line([[0, 0], [90 * x, 90 * y]], rule);
    plot.text(100 * x, 100 * y, name, { "text-anchor": "middle", dy: 4 });
  }
}

export const legend = (entries) =>
  html("p", { style: "display:flex;gap:0 12px;flex-wrap:wrap;justify-content:center" },
    entries.map(({ name, colour }) => html("span", { class: "rl-key", style: `border-color:${colour}` }, name)));
