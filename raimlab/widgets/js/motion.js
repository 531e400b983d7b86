// Two filters on a fixed square grid: Bayes' rule with a random walk, and `raimlab.tracking.reach`.
//
// A grid is {cell, extent}. A value on it is a flat list, in the order of `gridPoints`.

import { apart, largest, range, sum } from "./maths.js";

const sideOf = ({ cell, extent }) => 2 * Math.round(extent / cell) + 1;

/** Every [x, y] of the grid, with y changing fastest. */
export function gridPoints(grid) {
  const axis = range(sideOf(grid)).map((k) => k * grid.cell - grid.extent);
  return axis.flatMap((x) => axis.map((y) => [x, y]));
}

/** Fold each point's neighbours at some [di, dj] offsets into one value. There are none beyond the edge. */
function overNeighbours(values, side, offsets, start, fold) {
  const result = values.map(() => start);
  offsets.forEach(([di, dj], k) => {
    for (let i = Math.max(0, -di); i < Math.min(side, side - di); i++) {
      for (let j = Math.max(0, -dj); j < Math.min(side, side - dj); j++) {
        result[i * side + j] = fold(result[i * side + j], values[(i + di) * side + j + dj], k);
      }
    }
  });
  return result;
}

const eachWay = (count) => range(2 * count + 1).map((k) => k - count);

/** The density after a Gaussian step, which is cut off at six standard deviations. */
function blurred(density, stepStd, grid) {
  const steps = eachWay(Math.round((6 * stepStd) / grid.cell));
  const chances = steps.map((k) => Math.exp(-0.5 * ((k * grid.cell) / stepStd) ** 2));
  const along = (values, offsets) => overNeighbours(values, sideOf(grid), offsets, 0, (total, value, k) => total + chances[k] * value);
  const eastwards = along(density, steps.map((k) => [k, 0]));
  return along(eastwards, steps.map((k) => [0, k]));
}

/** At each point, the highest log within reach. */
function dilated(logs, reach, grid) {
  const steps = eachWay(Math.round(reach / grid.cell));
  const square = steps.flatMap((di) => steps.map((dj) => [di, dj]));
  const disc = square.filter(([di, dj]) => Math.hypot(di, dj) <= reach / grid.cell + 0.5);
  return overNeighbours(logs, sideOf(grid), disc, -Infinity, (best, value) => Math.max(best, value));
}

export const lessTop = (logs, top = largest(logs)) => logs.map((log) => log - top);
const lowerOf = (a, b) => a.map((log, k) => Math.min(log, b[k]));

/** Each epoch's log posterior under a random walk. An epoch is {likelihood, fixes}: logs of at most zero, and a flag. */
export function byWalk(epochs, grid, stepStd) {
  let logs = epochs[0].likelihood.map(() => 0);
  return epochs.map(({ likelihood }) => {
    const predicted = blurred(logs.map(Math.exp), stepStd, grid);
    logs = lessTop(predicted.map((density, k) => Math.log(density) + likelihood[k]));
    return logs;
  });
}

/** Each epoch's log posterior by reach, for errors that do not last. */
export function byReach(epochs, grid, { reach, flat, keep }) {
  let average = epochs[0].likelihood.map(() => 0);
  let reachable = average;
  return epochs.map(({ likelihood, fixes }) => {
    average = dilated(average, reach, grid);
    reachable = dilated(reachable, reach, grid);
    if (fixes) average = average.map((log) => keep * log);
    const scores = lowerOf(average, reachable).map((log, k) => log + likelihood[k]);
    const atBest = likelihood[scores.indexOf(largest(scores))];
    if (fixes) average = average.map((log, k) => log + likelihood[k]);
    reachable = lessTop(reachable.map((log, k) => log + Math.min(likelihood[k] - atBest + flat, 0)));
    average = lessTop(average, largest(lowerOf(average, reachable))).map((log) => Math.min(log, 0));
    return lowerOf(average, reachable);
  });
}

/** The mean of the points, and the distance from it that `tir` lies beyond. */
export function gridLevel(points, logs, tir) {
  const weights = logs.map(Math.exp);
  const total = sum(weights);
  const estimate = [0, 1].map((axis) => sum(weights.map((weight, k) => weight * points[k][axis])) / total);
  // Points this light cannot move the level, and sorting them would take most of the time.
  const heavy = range(points.length).filter((k) => weights[k] > 1e-12 * tir * total);
  const furthestFirst = heavy.map((k) => [apart(points[k], estimate), weights[k]]).sort((a, b) => b[0] - a[0]);
  let outside = 0;
  for (const [level, weight] of furthestFirst) {
    outside += weight;
    if (outside > tir * total) return { estimate, level };
  }
}
