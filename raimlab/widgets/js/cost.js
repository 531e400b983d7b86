// The cost explorer: the operations in one epoch, as the number of stations grows.

import { METHODS, html, scientific, table } from "./dom.js";
import { defineWidget } from "./panel.js";

const OPERATIONS = [1, 1e15];
const PER_SECOND = 1e9;
const TIME_UNITS = [["days", 86400], ["h", 3600], ["min", 60], ["s", 1], ["ms", 1e-3], ["µs", 1e-6], ["ns", 1e-9]];
const LANDMARKS = { "a millisecond": 1e-3, "a second": 1, "an hour": 3600 };

function duration(count) {
  const [unit, seconds] = TIME_UNITS.find(([, length]) => count / PER_SECOND >= length);
  return `${Number((count / PER_SECOND / seconds).toPrecision(2))} ${unit}`;
}

const amount = (count) => (count < 1e7 ? count.toLocaleString("en-GB") : scientific(count));

export default defineWidget("Cost explorer", (panel) => {
  const counts = panel.model.get("_counts");
  panel.toggle("share the work", "share_work");
  panel.toggle("take better steps", "better_steps");
  const plot = panel.plot("Operations in one epoch against the number of stations. Drag the marker sideways.");
  const results = panel.block("rl-methods");

  return ({ stations, share_work: shared, better_steps: better }) => {
    const posterior = (row) => (shared ? row.doubling_and_folding : row.messages);
    const level = (row) => (better ? row.halley : row.bisection);
    const lines = [
      { name: "Bayesian, in all", count: (row) => posterior(row) + level(row), colour: METHODS.bayes.colour },
      { name: "of which the level", count: level },
      { name: "ARAIM's tests, quiet epoch", count: (row) => row.araim_quiet, colour: METHODS.araim.colour },
      { name: "ARAIM's tests, worst epoch", count: (row) => row.araim_worst, colour: METHODS.araim.colour, dashed: true },
    ];
    const [x, chosen] = [[counts[0].size, counts.at(-1).size], counts.find((row) => row.size === stations)];
    plot.frame({ x, y: OPERATIONS, logY: true, height: 300, top: 30, xLabel: "stations, M", yLabel: "operations in one epoch" });
    for (const [words, seconds] of Object.entries(LANDMARKS)) {
      plot.line(x.map((end) => [end, seconds * PER_SECOND]), { stroke: "var(--rl-grey)", "stroke-dasharray": "2 3", "stroke-width": 1 });
      plot.text(x[0], seconds * PER_SECOND, words, { dx: 4, dy: -4, opacity: 0.75 });
    }
    plot.line(OPERATIONS.map((end) => [stations, end]), { "stroke-width": 1, opacity: 0.5 });
    const before = counts.map((row) => [row.size, row.messages + row.bisection]);
    plot.line(before, { stroke: METHODS.bayes.colour, opacity: 0.3 });
    for (const { count, colour, dashed } of lines.filter((line) => line.colour)) {
      const style = { stroke: colour, "stroke-width": 2.2, "stroke-dasharray": dashed && "6 4" };
      plot.line(counts.map((row) => [row.size, count(row)]), style);
      plot.add("circle", { cx: plot.x(stations), cy: plot.y(count(chosen)), r: 4.5, fill: colour });
    }
    const move = (size) => panel.set({ stations: size });
    plot.setHandles([{ x: stations, y: OPERATIONS[1], step: 1, label: "number of stations", move }]);
    plot.text(stations, OPERATIONS[1], `M = ${stations}`, { dy: -15, "text-anchor": stations > 28 ? "end" : "middle" });

    const rows = lines.map(({ name, count, colour = "transparent", dashed }) => [
      html("span", { class: "rl-key", style: `border-left:5px ${dashed ? "dotted" : "solid"} ${colour}` }, name),
      amount(count(chosen)),
      duration(count(chosen)),
    ]);
    results.replaceChildren(table(["Work", "Operations", "At 1 ns each"], rows));
  };
});
