// The book's maths in the browser. It mirrors the Python method layer, and is tested against it.
//
// A mixture is {logWeights, weights, means, stds}, and null is a flat message.
// A model is {noiseStd, faultProb, biasMean, biasStd}, each an array with one value a station.

const LOG_SQRT_2PI = 0.5 * Math.log(2 * Math.PI);

/** An error this many standard deviations from both the noise and the faults is wild. */
export const WILD = 6;

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const range = (count) => Array.from({ length: count }, (_, index) => index);
export const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
export const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
export const logNormal = (x, mean, std) => -0.5 * ((x - mean) / std) ** 2 - Math.log(std) - LOG_SQRT_2PI;

export function logSumExp(logs) {
  const top = largest(logs);
  return top === -Infinity ? top : top + Math.log(sum(logs.map((log) => Math.exp(log - top))));
}

// Q(z) exp(z²/2), slowly: by a series near zero, and by a continued fraction further out.
function scaledTail(z) {
  let total = z;
  if (z < 2) {
    for (let k = 1, term = z; k < 40; k++) total += term *= (z * z) / (2 * k + 1);
    return 0.5 * Math.exp((z * z) / 2) - total * Math.exp(-LOG_SQRT_2PI);
  }
  for (let k = 200; k > 0; k--) total = z + k / total;
  return Math.exp(-LOG_SQRT_2PI) / total;
}

// The same as a Chebyshev series in u = (4 - z) / (4 + z), which is fast enough to drag with.
const TAIL_SERIES = range(20).map((degree) => {
  const terms = range(20).map((node) => {
    const angle = (Math.PI * (node + 0.5)) / 20;
    const z = 8 / (1 + Math.cos(angle)) - 4;
    return scaledTail(z) * (z + 4) * Math.cos(degree * angle);
  });
  return sum(terms) / (degree ? 10 : 20);
});

/** Q(z): the probability that a standard normal variable exceeds z. */
export function q(z) {
  if (z < 0) return 1 - q(-z);
  if (z > 39) return 0;
  const u = (4 - z) / (4 + z);
  let b1 = 0;
  let b2 = 0;
  for (let k = TAIL_SERIES.length - 1; k > 0; k--) {
    const b0 = 2 * u * b1 - b2 + TAIL_SERIES[k];
    b2 = b1;
    b1 = b0;
  }
  return ((u * b1 - b2 + TAIL_SERIES[0]) * Math.exp(-0.5 * z * z)) / (z + 4);
}

/** The brackets [low, high] that close on the level where `risk` falls to `tir`. High is safe. */
export function bisection(risk, tir, high, tolerance = 1e-9) {
  const brackets = [[0, high]];
  for (let low = 0; high - low > tolerance * high && brackets.length < 1100; ) {
    const middle = (low + high) / 2;
    if (risk(middle) <= tir) high = middle;
    else low = middle;
    brackets.push([low, high]);
  }
  return brackets;
}

export const qInverse = (p) => (p >= 0.5 ? (p > 0.5 ? -qInverse(1 - p) : 0) : bisection(q, p, 39, 1e-13).at(-1)[1]);

// Mixtures

export function mixture(logs, means, stds) {
  const top = largest(logs);
  const total = logSumExp(logs.map((log) => log - top));
  const logWeights = logs.map((log) => log - top - total);
  return { logWeights, weights: logWeights.map(Math.exp), means, stds };
}

/** The normalised product. The components of `a` vary fastest. */
export function multiply(a, b) {
  if (!a || !b) return a ?? b;
  const [logs, means, stds] = [[], [], []];
  b.means.forEach((m2, j) =>
    a.means.forEach((m1, i) => {
      const [s1, s2] = [a.stds[i], b.stds[j]];
      const spread = Math.hypot(s1, s2);
      logs.push(a.logWeights[i] + b.logWeights[j] + logNormal(m1, m2, spread));
      means.push(m1 * (s2 / spread) ** 2 + m2 * (s1 / spread) ** 2);
      stds.push((s1 * s2) / spread);
    }),
  );
  return mixture(logs, means, stds);
}

export const product = (messages) => messages.reduce(multiply, null);
export const shifted = (m, by) => m && { ...m, means: m.means.map((mean) => mean + by) };
export const meanOf = (m) => sum(m.weights.map((weight, l) => weight * m.means[l]));

/** The log density of the smooth components. Point masses are left to the caller to draw. */
export const logPdf = (m, x) =>
  logSumExp(m.stds.map((std, l) => (std > 0 ? m.logWeights[l] + logNormal(x, m.means[l], std) : -Infinity)));

export function pdf(m, x) {
  let total = 0;
  for (let l = 0; l < m.stds.length; l++) {
    const z = (x - m.means[l]) / m.stds[l];
    if (Math.abs(z) < 12) total += (m.weights[l] * Math.exp(-0.5 * z * z - LOG_SQRT_2PI)) / m.stds[l];
  }
  return total;
}

/** Pr(|x - estimate| > level). */
export function tailMass(m, estimate, level) {
  let total = 0;
  for (let l = 0; l < m.stds.length; l++) {
    const offset = m.means[l] - estimate;
    total += m.weights[l] * (q((level - offset) / m.stds[l]) + q((level + offset) / m.stds[l]));
  }
  return total;
}

/** The brackets of the search for a mixture's protection level. */
export function levelSearch(m, estimate, tir) {
  const z = qInverse(tir / 2);
  const reach = m.means.map((mean, l) => (m.weights[l] > 0 ? Math.abs(mean - estimate) + z * m.stds[l] : 0));
  return bisection((level) => tailMass(m, estimate, level), tir, largest(reach) * (1 + 1e-9));
}

// The exact posterior

/** A model from a widget's traits, each of which is one number or one for each station. */
export function modelOf({ noise_std, fault_prob, bias_mean, bias_std }, count) {
  const each = (value) => (Array.isArray(value) ? value : range(count).map(() => value));
  return { noiseStd: each(noise_std), faultProb: each(fault_prob), biasMean: each(bias_mean), biasStd: each(bias_std) };
}

export const originOf = (y) => y.reduce((a, b) => (Math.abs(b) < Math.abs(a) ? b : a));

const faultToBias = (model, i) =>
  mixture([Math.log1p(-model.faultProb[i]), Math.log(model.faultProb[i])], [0, model.biasMean[i]], [0, model.biasStd[i]]);

// Steps 3 and 5: mirror a message around y, and widen it by the noise.
const throughMeasurement = (m, y, noiseStd) =>
  m && { ...m, means: m.means.map((mean) => y - mean), stds: m.stds.map((std) => Math.hypot(std, noiseStd)) };

/** What station i's measurement says about the position: steps 1 to 3. */
export const inwardMessage = (y, model, i) => throughMeasurement(faultToBias(model, i), y, model.noiseStd[i]);

function biasToFault(m, biasMean, biasStd) {
  if (!m) return [0, 0];
  return [logPdf(m, 0), logPdf({ ...m, stds: m.stds.map((std) => Math.hypot(std, biasStd)) }, biasMean)];
}

/** Steps 1 to 6 as arrays over the branches, in `steps[0]` to `steps[5]`, and both posteriors. */
export function passMessages(y, model) {
  const origin = originOf(y);
  const through = (m, i) => throughMeasurement(m, y[i] - origin, model.noiseStd[i]);
  const first = model.faultProb.map((theta) => [1 - theta, theta]);
  const second = y.map((_, i) => faultToBias(model, i));
  const third = second.map(through);
  const fourth = y.map((_, i) => product(third.filter((_, j) => j !== i)));
  const fifth = fourth.map(through);
  const sixth = fifth.map((m, i) => biasToFault(m, model.biasMean[i], model.biasStd[i]));
  const back = (m) => shifted(m, origin);
  return {
    steps: [first, second, third.map(back), fourth.map(back), fifth, sixth],
    posterior: back(product(third)),
    faultProb: sixth.map((logs, i) => mixture(logs.map((log, k) => log + Math.log(first[i][k]))).weights[1]),
  };
}

/** Whether station i is faulty in a pattern. An exact posterior's component l has pattern l. */
export const inPattern = (pattern, i) => ((pattern >> i) & 1) === 1;

export const noFix = (status, excluded) => ({ estimate: NaN, level: Infinity, status, excluded });

// Baseline ARAIM

/** Sets of 1 to `maxFaults` of the `kept` stations as {faulty, prob}: most probable first, then by index. */
function faultModes(kept, model, maxFaults) {
  const modes = [];
  const extend = (faulty, from) => {
    for (let k = from; k < kept.length && faulty.length < maxFaults; k++) {
      const set = [...faulty, kept[k]];
      const factors = kept.map((i) => (set.includes(i) ? model.faultProb[i] : 1 - model.faultProb[i]));
      modes.push({ faulty: set, prob: factors.sort((a, b) => a - b).reduce((a, b) => a * b) });
      extend(set, k + 1);
    }
  };
  extend([], 0);
  return modes.sort((a, b) => b.prob - a.prob);
}

function weightedMean(y, model, stations) {
  const precision = sum(stations.map((i) => model.noiseStd[i] ** -2));
  const offset = sum(stations.map((i) => (y[i] - y[stations[0]]) / model.noiseStd[i] ** 2)) / precision;
  return { estimate: y[stations[0]] + offset, std: precision ** -0.5 };
}

/** The tests on the `kept` stations: {estimate, std, passed, tests: [{faulty, prob, std, separation, threshold}]}. */
export function separationTests(y, model, kept, falseAlarm, maxFaults = kept.length - 2) {
  const all = weightedMean(y, model, kept);
  const factor = qInverse(falseAlarm / (2 * Math.max(2 ** kept.length - kept.length - 2, 1)));
  const tests = faultModes(kept, model, Math.min(maxFaults, kept.length - 2)).map(({ faulty, prob }) => {
    const rest = weightedMean(y, model, kept.filter((i) => !faulty.includes(i)));
    const spread = (all.std * rest.std) / weightedMean(y, model, faulty).std;
    return { faulty, prob, std: rest.std, separation: all.estimate - rest.estimate, threshold: factor * spread };
  });
  return { ...all, tests, passed: tests.every((test) => Math.abs(test.separation) <= test.threshold) };
}

/** The terms of the PL equation at a level: the fault-free one, then one for each test. */
export const separationTerms = ({ std, tests }, level) => [
  2 * q(level / std),
  ...tests.map((test) => test.prob * q((level - test.threshold) / test.std)),
];

/** {estimate, level, status, excluded, tried, monitor}. `tried` lists each set of stations left out, in turn. */
export function araim(y, model, tir, falseAlarm = 0.05, minKept = 3) {
  const [stations, none, tried] = [range(y.length), y.map(() => false), []];
  if (y.length < minKept) return { ...noFix("too few measurements", none), tried };
  for (const { faulty } of [{ faulty: [] }, ...faultModes(stations, model, y.length - minKept)]) {
    tried.push(faulty);
    const kept = stations.filter((i) => !faulty.includes(i));
    if (!separationTests(y, model, kept, falseAlarm, 1).passed) continue; // most fail on one fault alone
    const monitor = separationTests(y, model, kept, falseAlarm);
    if (!monitor.passed) continue;
    const z = qInverse(tir / 6); // the weights of the terms sum to less than 3
    const high = largest([z * monitor.std, ...monitor.tests.map((test) => test.threshold + z * test.std)]);
    const level = bisection((at) => sum(separationTerms(monitor, at)), tir, high).at(-1)[1];
    const excluded = stations.map((i) => faulty.includes(i));
    return { estimate: monitor.estimate, level, status: faulty.length ? "excluded" : "ok", excluded, tried, monitor };
  }
  return { ...noFix("exclusion failed", none), tried };
}

// Simulation

/** A function that gives uniform numbers strictly between 0 and 1: a counter, scrambled as in MurmurHash3. */
export function generator(seed) {
  const scramble = (word) => {
    word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
    word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
    return (word ^ (word >>> 16)) >>> 0;
  };
  let counter = scramble(seed);
  return () => (scramble((counter = (counter + 0x9e3779b9) >>> 0)) + 0.5) / 2 ** 32;
}

/** One epoch's measurements, for a receiver at x = 0. The Gaussians come from the Box-Muller transform. */
export function sampleEpoch(model, random) {
  const gaussian = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  return model.noiseStd.map((noiseStd, i) => {
    const bias = random() < model.faultProb[i] ? model.biasMean[i] + model.biasStd[i] * gaussian() : 0;
    return bias + noiseStd * gaussian();
  });
}

/** An epoch's region of the Stanford diagram. One with no fix (an infinite level) is unavailable. */
export function regionOf(error, level, alertLimit) {
  const failed = Math.abs(error) > level;
  if (!(level <= alertLimit)) return failed ? "unavailable and misleading" : "unavailable";
  if (!failed) return "nominal";
  return Math.abs(error) > alertLimit ? "hazardous" : "misleading";
}
