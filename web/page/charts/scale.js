// Where a column's values fall on an axis, and which colours they get.

/** @import { Cell, ExplorerColumn, Scale } from "../types.js" */

import { numberOf, rounded, shown } from "../format.js";

/** Okabe and Ito's colours, as in the report's figures. */
export const COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#828282"];
/** From purple through green to yellow, ever lighter, so that they also read in grey. */
const SHADES = [
  [82, 52, 145],
  [48, 108, 150],
  [32, 150, 140],
  [92, 192, 100],
  [226, 208, 34],
];

/** @param {ExplorerColumn} column */
export function isCategorical(column) {
  return column.levels !== null && (column.range === null || column.levels.includes(null));
}

/** @param {ExplorerColumn} column @returns {Scale} */
function categories(column) {
  const levels = column.levels ?? [];
  const places = new Map(levels.map((level, index) => [level, (index + 0.5) / levels.length]));
  return {
    place: (value) => places.get(value) ?? null,
    ticks: [...places].map(([level, at]) => ({ at, label: shown(level, column) })),
    between: (low, high) => [...places].filter(([, at]) => low <= at && at <= high).map(([level]) => level),
    step: 1 / levels.length,
  };
}

/** @param {number} low @param {number} high @param {boolean} isWhole */
function evenTicks(low, high, isWhole) {
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(([1, 2, 5].find((lead) => lead * power >= rough) ?? 10) * power, isWhole ? 1 : 0);
  const first = Math.ceil(low / step);
  return Array.from({ length: 8 }, (_, index) => (first + index) * step).filter((tick) => tick <= high);
}

/** @param {number} low @param {number} high */
function logTicks(low, high) {
  const decades = Math.log10(high) - Math.log10(low);
  const ticks = /** @type {number[]} */ ([]);
  const leads = decades < 1.6 ? [1, 2, 5] : decades < 3 ? [1, 3] : [1];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power += Math.ceil(decades / 7)) {
    ticks.push(...leads.map((lead) => lead * 10 ** power));
  }
  return ticks.filter((tick) => low <= tick && tick <= high);
}

/**
 * An axis from `least` to `greatest`, with some room around them.
 * @param {[number, number]} range @param {{isLog?: boolean, isWhole?: boolean, levels?: Cell[] | null}} options
 * @returns {Scale}
 */
export function numbers([least, greatest], { isLog = false, isWhole = false, levels = null } = {}) {
  const useLog = isLog && least > 0 && greatest > least;
  /** @param {number} value */
  const warp = (value) => (useLog ? Math.log(value) : Math.max(-1e150, Math.min(1e150, value)));
  const padding = 0.05 * (warp(greatest) - warp(least) || Math.abs(warp(least)) || 20);
  const start = warp(least) - padding;
  const length = warp(greatest) - warp(least) + 2 * padding;
  /** @param {number} at */
  const valueAt = (at) => (useLog ? Math.exp(start + at * length) : start + at * length);
  /** @param {Cell} value */
  function place(value) {
    const number = numberOf(value);
    return number !== null && (number > 0 || !useLog) ? (warp(number) - start) / length : null;
  }

  const low = Math.max(valueAt(0), useLog ? 1e-300 : -Infinity);
  const high = Math.min(valueAt(1), 1e300);
  const own = levels?.map(Number).filter((level) => low <= level && level <= high);
  const ticks = own ?? (useLog && high / low > 4 ? logTicks(low, high) : evenTicks(low, high, isWhole));
  // Enough digits to tell neighbouring pixels apart.
  const closeness = useLog ? 0 : Math.log10(Math.max(Math.abs(low), Math.abs(high)) / length);
  const digits = 3 + Math.min(12, Math.max(0, Math.round(closeness)));
  /** @param {number} at */
  const typed = (at) => Number(valueAt(at).toPrecision(digits));
  return {
    place,
    ticks: ticks.map((tick) => ({ at: place(tick) ?? 0, label: rounded(tick, digits + 1) })),
    between: (from, to) =>
      isWhole ? { from: Math.ceil(valueAt(from)), to: Math.floor(valueAt(to)) } : { from: typed(from), to: typed(to) },
    step: 0,
  };
}

/** @param {Cell[]} values @returns {[number, number] | null} */
export function extent(values) {
  const found = values.flatMap((value) => numberOf(value) ?? []);
  return found.length ? [Math.min(...found), Math.max(...found)] : null;
}

/** @param {ExplorerColumn} column @param {boolean} isLog @param {[number, number] | null} range */
export function scaleOf(column, isLog = column.is_log, range = column.range) {
  if (isCategorical(column)) return categories(column);
  return numbers(range ?? [0, 1], { isLog, isWhole: column.is_whole, levels: column.levels });
}

/** @param {number} share */
function shade(share) {
  const position = Math.max(0, Math.min(1, share)) * (SHADES.length - 1);
  const index = Math.min(Math.floor(position), SHADES.length - 2);
  const mixed = SHADES[index].map((from, channel) => from + (position - index) * (SHADES[index + 1][channel] - from));
  return `rgb(${mixed.map(Math.round).join(",")})`;
}

/**
 * Each value's colour and the number of its marker, and the legend. A column with many numbers gets shades.
 * @param {ExplorerColumn | null} column
 */
export function colorsOf(column) {
  const grey = { color: COLORS[7], marker: 0 };
  if (!column) return { of: () => ({ color: COLORS[0], marker: 0 }), legend: [] };
  if (column.levels && (column.levels.length <= COLORS.length || isCategorical(column))) {
    const levels = column.levels.slice(0, column.levels.length > COLORS.length ? COLORS.length - 1 : undefined);
    const legend = levels.map((level, index) => ({ label: shown(level, column), color: COLORS[index], marker: index }));
    if (levels.length < column.levels.length) legend.push({ label: "others", ...grey });
    return { of: (/** @type {Cell} */ value) => legend[levels.indexOf(value)] ?? grey, legend };
  }
  const scale = scaleOf({ ...column, levels: null });
  /** @param {Cell} value */
  function of(value) {
    const share = scale.place(value);
    return share === null ? grey : { color: shade(share), marker: 0 };
  }
  return { of, legend: scale.ticks.map(({ at, label }) => ({ label, color: shade(at), marker: 0 })) };
}
