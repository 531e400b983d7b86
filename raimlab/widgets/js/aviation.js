// The vertical level of aviation's ARAIM, with a test for each single fault. It mirrors `raimlab.aviation`.
//
// A satellite is {azimuth, elevation, constellation, integrityVar, accuracyVar}, with its angles in degrees.

import { bisection, largest, q, qInverse, range, sum } from "./maths.js";

export const DEGREE = Math.PI / 180;

/** The solution X of A X = B for a positive definite A, by Gauss-Jordan elimination. Null if A is singular. */
function solveDefinite(A, B) {
  const rows = A.map((row, j) => [...row, ...B[j]]);
  const least = 1e-12 * largest(A.map((row, j) => row[j]));
  for (const j of range(A.length)) {
    const pivot = rows[j][j];
    if (!(pivot > least)) return null;
    rows[j] = rows[j].map((value) => value / pivot);
    for (const k of range(A.length)) if (k !== j) rows[k] = rows[k].map((value, c) => value - rows[k][j] * rows[j][c]);
  }
  return rows.map((row) => row.slice(A.length));
}

/** Each satellite's gain in the height that the `kept` ones give, or null. A clock goes with its last satellite. */
function heightGain(satellites, kept) {
  const clocks = [...new Set(satellites.filter(kept).map((one) => one.constellation))];
  const rows = satellites.map(({ azimuth, elevation, constellation }) => {
    const [a, e] = [azimuth * DEGREE, elevation * DEGREE];
    return [-Math.cos(e) * Math.sin(a), -Math.cos(e) * Math.cos(a), -Math.sin(e), ...clocks.map((c) => Number(c === constellation))];
  });
  const unknowns = range(rows[0].length);
  const weighted = unknowns.map((j) => satellites.map((one, i) => (kept(one) ? rows[i][j] / one.integrityVar : 0)));
  const information = weighted.map((row) => unknowns.map((k) => sum(row.map((value, i) => value * rows[i][k]))));
  return solveDefinite(information, weighted)?.[2] ?? null;
}

/**
 * {vpl, accuracy, modes}, or null if some fault would leave no position. The modes are no fault, each satellite and each
 * constellation, as {threshold, bias, noise}: the three lengths of the level that the mode would need by itself.
 * `given` holds the scalar arguments of `protection_levels`, with priors at which every single fault needs a test, and no combination.
 */
export function verticalLevel(satellites, given) {
  const fleets = [...new Set(satellites.map((one) => one.constellation))];
  const faults = [
    ...satellites.map((faulty) => ({ prior: given.satellite_prob, kept: (one) => one !== faulty })),
    ...fleets.map((faulty) => ({ prior: given.constellation_prob, kept: (one) => one.constellation !== faulty })),
  ];
  const gains = [() => true, ...faults.map((fault) => fault.kept)].map((kept) => heightGain(satellites, kept));
  if (gains.includes(null)) return null;

  const priors = faults.map((fault) => fault.prior);
  const logNoFault = sum(priors.map((p) => Math.log1p(-p)));
  const unmonitored = -Math.expm1(logNoFault) - Math.exp(logNoFault) * sum(priors.map((p) => p / (1 - p)));
  const target = given.tir_vertical * (1 - unmonitored / (given.tir_vertical + given.tir_horizontal));
  const factor = qInverse(given.false_alarm_vertical / (2 * faults.length));
  const spread = (gain, variance) => Math.sqrt(sum(gain.map((s, i) => s * s * satellites[i][variance])));
  const modes = gains.map((gain, k) => {
    const [weight, std] = [k ? priors[k - 1] : 2, spread(gain, "integrityVar")];
    const threshold = factor * spread(gain.map((s, i) => gains[0][i] - s), "accuracyVar");
    return { weight, std, threshold, bias: given.nominal_bias * sum(gain.map(Math.abs)), noise: std * qInverse(target / weight) };
  });
  const risk = (level) => sum(modes.map(({ weight, std, threshold, bias }) => weight * q((level - threshold - bias) / std)));
  const high = largest(modes.map(({ std, threshold, bias }) => threshold + bias + std * qInverse(target / 3)));
  return { vpl: bisection(risk, target, high).at(-1)[1], accuracy: spread(gains[0], "accuracyVar"), modes };
}
