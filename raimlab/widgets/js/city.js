// The signals of a small city. A building is [left, bottom, right, top], in metres.

import { apart } from "./maths.js";

const LEAST_DETOUR = 8;

/** Whether the straight line from a to b passes through a building, and does not just graze it. */
function crosses([left, bottom, right, top], a, b) {
  let [enter, leave] = [0, 1];
  [[left, right], [bottom, top]].forEach(([low, high], axis) => {
    const [one, other] = [low + 0.01, high - 0.01].map((edge) => (edge - a[axis]) / (b[axis] - a[axis] || 1e-12));
    [enter, leave] = [Math.max(enter, Math.min(one, other)), Math.min(leave, Math.max(one, other))];
  });
  return enter < leave;
}

/** The points on a building's walls from which a signal can scatter. */
function wallPoints([left, bottom, right, top]) {
  const along = (low, high) => [0, 0.25, 0.5, 0.75, 1].map((share) => low + share * (high - low));
  return [
    ...along(left, right).flatMap((x) => [[x, bottom], [x, top]]),
    ...along(bottom, top).flatMap((y) => [[left, y], [right, y]]),
  ];
}

/**
 * How a mast's signal reaches the vehicle: {points, length}, or null if it does not.
 * A blocked signal takes the shortest way that bounces once off another building.
 */
export function signalPath(buildings, mast, vehicle) {
  const clear = (a, b) => !buildings.some((building) => crosses(building, a, b));
  if (clear(mast, vehicle)) return { points: [mast, vehicle], length: apart(mast, vehicle) };
  const bounces = buildings
    .filter((building) => !crosses(building, mast, vehicle))
    .flatMap(wallPoints)
    .filter((point) => clear(mast, point) && clear(point, vehicle))
    .map((point) => ({ points: [mast, point, vehicle], length: apart(mast, point) + apart(point, vehicle) }));
  // A glancing touch on a corner carries too little of the signal to be heard.
  const heard = bounces.filter(({ length }) => length > apart(mast, vehicle) + LEAST_DETOUR);
  return heard.sort((a, b) => a.length - b.length)[0] ?? null;
}

/** The nearest point that is at least `margin` from the inside of every building. */
export function onTheRoad(buildings, [x, y], margin) {
  for (const [left, bottom, right, top] of buildings) {
    if (x <= left - margin || x >= right + margin || y <= bottom - margin || y >= top + margin) continue;
    const exits = [[left - margin, y], [right + margin, y], [x, bottom - margin], [x, top + margin]];
    [x, y] = exits.sort((a, b) => apart(a, [x, y]) - apart(b, [x, y]))[0];
  }
  return [x, y];
}

/** Noise of unit variance that changes smoothly from place to place, so that a drag does not flicker. */
export const noiseAt = ([x, y], i) => Math.sin(0.23 * x + 2.4 * i) + Math.sin(0.31 * y - 0.11 * x + 1.7 * i * i);
