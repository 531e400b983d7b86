// Making elements and writing numbers. Strings always become text nodes, never markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child !== null && child !== undefined));
  return element;
}

/** An HTML element. An attribute such as `onclick` that holds a function becomes a listener. */
export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Nodes for text with subscripts written as _{n}. For the widgets' own wording only. */
export const subscripted = (text) => text.split(/_\{(.*?)\}/).map((part, k) => (k % 2 ? html("sub", {}, part) : part));

export const table = (head, rows) =>
  html(
    "table",
    {},
    html("thead", {}, html("tr", {}, head.map((cell) => html("th", { scope: "col" }, cell)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, cell))))),
  );

/** A bar whose length is a share from 0 to 1, for a table cell. */
export const shareBar = (share, colour = "var(--rl-grey)") =>
  html("span", { class: "rl-bar" }, html("span", { style: `width:${100 * share}%;background:${colour}` }));

export const METHODS = {
  bayes: { name: "Bayesian", colour: "var(--rl-blue)" },
  bayes_fe: { name: "With exclusion", colour: "var(--rl-green)" },
  araim: { name: "ARAIM", colour: "var(--rl-orange)" },
};

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const fixed = (value, digits = 2) => value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
/** A share as a percentage, with two digits that matter however small it is. */
export const asPercent = (share) => `${share >= 0.1 ? fixed(100 * share, 0) : Number((100 * share).toPrecision(2))}%`;
export const metres = (value) => `${fixed(value)} m`;

const raised = (power) => [...String(power)].map((c) => (c === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[c])).join("");
export const powerOfTen = (power) => `10${raised(power)}`;

/** value × 10^power, written as 1.2×10⁻⁴. */
export function scientific(value, power = 0) {
  const [digits, carry] = value.toExponential(1).split("e");
  return `${digits}×${powerOfTen(power + Number(carry))}`;
}

/** A probability or a density from its logarithm, as it may be too small for a float to hold. */
export function chanceOfLog(log) {
  if (log === -Infinity) return "0";
  if (log > Math.log(1e-3)) return Math.exp(log).toPrecision(3);
  const power = Math.floor(log / Math.LN10);
  return scientific(10 ** (log / Math.LN10 - power), power);
}

/** A probability: 0.123, or 1.2×10⁻⁴ when small. */
export const chance = (p) => (p >= 0.00995 || p === 0 ? p.toFixed(3) : scientific(p));
