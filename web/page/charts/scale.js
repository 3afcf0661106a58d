// Where a column's values fall on an axis.

/** @import { Cell, ExplorerColumn, Scale } from "../types.js" */
import { numberOf, shown } from "../format.js";
import { spanOf } from "./ticks.js";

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

/**
 * An axis of numbers over a range.
 * @param {[number, number]} range
 * @param {{isLog?: boolean, isWhole?: boolean, levels?: Cell[] | null}} options
 * @returns {Scale}
 */
export function numbers(range, { isLog: wantsLog = false, isWhole = false, levels = null } = {}) {
  const swept = levels?.map(Number).filter((level) => range[0] <= level && level <= range[1]);
  const { start, end, isLog, ticks } = spanOf(range, { isLog: wantsLog, isWhole, swept });
  /** @param {number} value */
  const warp = (value) => (isLog ? Math.log(value) : Math.max(-1e150, Math.min(1e150, value)));
  const [origin, length] = [warp(start), warp(end) - warp(start)];
  /** @param {number} at */
  const valueAt = (at) => (isLog ? Math.exp(origin + at * length) : origin + at * length);
  /** @param {Cell} value */
  function place(value) {
    const number = numberOf(value);
    return number !== null && (number > 0 || !isLog) ? (warp(number) - origin) / length : null;
  }
  // Enough digits to tell neighbouring pixels apart.
  const closeness = Math.log10(Math.max(Math.abs(start), Math.abs(end)) / (end - start));
  const digits = 3 + Math.min(12, Math.max(0, Math.round(closeness)));
  /** @param {number} low @param {number} high */
  function between(low, high) {
    const [from, to] = [low, high].map(valueAt);
    if (!isWhole) return { from: Number(from.toPrecision(digits)), to: Number(to.toPrecision(digits)) };
    // A range that holds no whole number means the nearest.
    const nearest = Math.round((from + to) / 2);
    return { from: Math.min(Math.ceil(from), nearest), to: Math.max(Math.floor(to), nearest) };
  }
  return { place, ticks: ticks.map(([value, label]) => ({ at: place(value) ?? 0, label })), between, step: 0 };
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
