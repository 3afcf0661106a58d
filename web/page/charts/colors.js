// The colour of each value of a column. `results/src/report/figure/palette.rs` has the same rule, and a test holds them together.

/** @import { Cell, ExplorerColumn, Palette } from "../types.js" */
import { shown } from "../format.js";
import { isCategorical, scaleOf } from "./scale.js";

/** Okabe and Ito's colours. */
export const COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#828282"];
/** From purple through green to yellow, ever lighter, so that they also read in grey. */
const SHADES = [
  [82, 52, 145],
  [48, 108, 150],
  [32, 150, 140],
  [92, 192, 100],
  [226, 208, 34],
];

/** @param {number} number */
function lookOf(number) {
  return { color: COLORS[number], marker: number };
}

/** For the trials that have no value, and for the values that are too many. */
const GREY = lookOf(COLORS.length - 1);

/** @param {number} share */
function shade(share) {
  const position = Math.max(0, Math.min(1, share)) * (SHADES.length - 1);
  const index = Math.min(Math.floor(position), SHADES.length - 2);
  const mixed = SHADES[index].map((from, channel) => from + (position - index) * (SHADES[index + 1][channel] - from));
  return {
    color: `#${mixed
      .map((part) => Math.round(part).toString(16).padStart(2, "0"))
      .join("")
      .toUpperCase()}`,
    marker: 0,
  };
}

/**
 * A value keeps its colour under any filter, unless the sweep has more values than there are colours.
 * @param {ExplorerColumn} column @param {Cell[]} levels @param {Cell[]} values @returns {Palette}
 */
function ofLevels(column, levels, values) {
  const drawn = new Set(values);
  const present = levels.filter((level) => drawn.has(level));
  const hasGaps = present.length < drawn.size;
  const room = COLORS.length - Number(hasGaps);
  const hasOthers = present.length > room;
  const own = hasOthers ? present.slice(0, COLORS.length - 1) : present;
  const looks = new Map(
    own.map((level, index) => [level, lookOf(levels.length <= room ? levels.indexOf(level) : index)]),
  );
  const legend = [...looks].map(([level, look]) => ({ label: shown(level, column), ...look }));
  const rest = [hasOthers && "others", hasGaps && "none"].filter(Boolean).join(", or ");
  if (rest) legend.push({ label: rest, ...GREY });
  return { title: column.label, of: (value) => looks.get(value) ?? GREY, legend };
}

/** The shades span the whole sweep. @param {ExplorerColumn} column @param {Cell[]} values @returns {Palette} */
function ofNumbers(column, values) {
  const scale = scaleOf({ ...column, levels: null });
  const legend = scale.ticks.map(({ at, label }) => ({ label, ...shade(at) }));
  if (values.some((value) => scale.place(value) === null)) legend.push({ label: "none", ...GREY });
  /** @param {Cell} value */
  function of(value) {
    const share = scale.place(value);
    return share === null ? GREY : shade(share);
  }
  return { title: column.label, of, legend };
}

/** @param {ExplorerColumn | null} column @param {Cell[]} values those of the marks @returns {Palette} */
export function paletteOf(column, values) {
  if (!column) return { title: "", of: () => lookOf(0), legend: [] };
  const { levels } = column;
  return levels && (levels.length <= COLORS.length || isCategorical(column))
    ? ofLevels(column, levels, values)
    : ofNumbers(column, values);
}
