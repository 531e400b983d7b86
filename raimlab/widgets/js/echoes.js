// One epoch of satellites in a street that runs north. The receiver is at the origin, so an estimate is its own error.

import { DEGREE } from "./aviation.js";
import { largest, levelSearch, logNormal, meanOf, mixture, range } from "./maths.js";

const [DIRECT_CN0, ECHO_LOSS, FADING_STD, ECHO_SHARE] = [45, 10, 3, 1 / 3];

/** Each satellite with its row of H (east, north, up, clock), its measurement y and its prior fault probability. */
export const signalsOf = ({ west, east, width, use_strength }, satellites) =>
  satellites.map(({ azimuth, elevation, noise, detour, fading }) => {
    const [flat, up] = [Math.cos(elevation * DEGREE), Math.sin(elevation * DEGREE)];
    const [across, along] = [flat * Math.sin(azimuth * DEGREE), flat * Math.cos(azimuth * DEGREE)];
    const blocked = (across > 0 ? east : west) * Math.abs(across) > (up * width) / 2;
    const delay = blocked ? width * Math.abs(across) + detour : 0;
    const cn0 = DIRECT_CN0 + fading - (blocked ? ECHO_LOSS : 0);
    const evidence = logNormal(cn0, DIRECT_CN0 - ECHO_LOSS, FADING_STD) - logNormal(cn0, DIRECT_CN0, FADING_STD);
    const odds = (ECHO_SHARE / (1 - ECHO_SHARE)) * (use_strength ? Math.exp(evidence) : 1);
    return { azimuth, elevation, blocked, row: [-across, -along, -up, 1], y: delay + noise, faultProb: odds / (1 + odds) };
  });

const inner = (a, b) => a.reduce((total, value, k) => total + value * b[k], 0);

/** A weighted Gaussian after one more measurement, by Kalman's update. */
function measured({ logWeight, mean, covariance }, row, y, variance, probability) {
  const pull = covariance.map((line) => inner(line, row));
  const [residual, spread] = [y - inner(row, mean), inner(row, pull) + variance];
  return {
    logWeight: logWeight + Math.log(probability) + logNormal(residual, 0, Math.sqrt(spread)),
    mean: mean.map((value, j) => value + (pull[j] * residual) / spread),
    covariance: covariance.map((line, j) => line.map((value, k) => value - (pull[j] * pull[k]) / spread)),
  };
}

/** The posterior mean across the street with its level, and the least-squares estimate. */
export function acrossStreet(signals, { noise_std, bias_mean, bias_std, prior_std }, tir) {
  const covariance = range(4).map((j) => range(4).map((k) => (j === k ? prior_std ** 2 : 0)));
  let patterns = [{ logWeight: 0, mean: [0, 0, 0, 0], covariance }];
  for (const { row, y, faultProb } of signals) {
    patterns = patterns.flatMap((pattern) => [
      measured(pattern, row, y, noise_std ** 2, 1 - faultProb),
      measured(pattern, row, y - bias_mean, noise_std ** 2 + bias_std ** 2, faultProb),
    ]);
  }
  // The patterns left out weigh under 1e-9 together, and would slow the search for the level.
  const heaviest = largest(patterns.map((pattern) => pattern.logWeight));
  const heavy = patterns.filter((pattern) => pattern.logWeight > heaviest - 30);
  const posterior = mixture(
    heavy.map((pattern) => pattern.logWeight),
    heavy.map((pattern) => pattern.mean[0]),
    heavy.map((pattern) => Math.sqrt(pattern.covariance[0][0])),
  );
  const estimate = meanOf(posterior);
  const level = levelSearch(posterior, estimate, tir).at(-1)[1];
  return { estimate, level, leastSquares: patterns[0].mean[0] }; // the first pattern has no fault
}
