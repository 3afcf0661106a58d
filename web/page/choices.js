// What the explorer shows: the reader's choices, and defaults for the rest.

/** @import { Choices, ExplorerColumn, Columns } from "./types.js" */

import { COLORS } from "./charts/colors.js";
import { isCategorical } from "./charts/scale.js";
import { currentFilter, currentView } from "./view.js";

const MAX_FACETS = 24;
const MAX_PARAMETER_AXES = 10;
const MAX_METRIC_AXES = 3;

/** @param {ExplorerColumn} column */
export function isPlottable(column) {
  return column.range !== null || Boolean(column.levels?.length);
}

/** @param {ExplorerColumn} column */
export function canFacet(column) {
  const isSetting = column.origin === "parameter" || column.name === "seed";
  return isSetting && column.varies && (column.levels?.length ?? Infinity) <= MAX_FACETS;
}

/** @param {ExplorerColumn} column */
export function canBeLog(column) {
  return !isCategorical(column) && (column.range?.[0] ?? 0) > 0;
}

/** The metrics that are numbers, the most important first. @param {Columns} columns */
function metricsOf({ list, leading }) {
  const metrics = [...new Set([...leading, "wall_seconds"])].flatMap(
    (name) => list.find((own) => own.name === name) ?? [],
  );
  const numeric = metrics.filter((column) => column.range && column.origin !== "parameter");
  return [...numeric.filter((column) => column.varies), ...numeric.filter((column) => !column.varies)];
}

/** @param {string} sweep @param {Columns} columns @returns {Choices} */
export function choose(sweep, columns) {
  const view = currentView();
  const plottable = columns.list.filter(isPlottable);
  /** @param {string | undefined} name */
  const named = (name) => plottable.find((column) => column.name === name);
  const swept = plottable.filter((column) => column.origin === "parameter" && column.varies);
  const metrics = metricsOf(columns);
  const number = named("trial_number") ?? columns.list[0];

  /** The finest parameter makes the best axis. @param {ExplorerColumn} column */
  const fineness = (column) => (isCategorical(column) ? 0 : (column.levels?.length ?? 100));
  const x = named(view.x) ?? swept.toSorted((a, b) => fineness(b) - fineness(a))[0] ?? number;
  const y = named(view.y) ?? metrics[0] ?? named("status") ?? number;
  const facet = plottable.filter(canFacet).find(({ name }) => name === view.facet) ?? null;
  const few = swept.filter((own) => own !== x && own !== facet && (own.levels?.length ?? Infinity) <= COLORS.length);
  const color =
    (view.color === undefined ? (few.find(isCategorical) ?? few[0] ?? metrics[0]) : named(view.color)) ?? null;

  const leading = metrics.slice(0, MAX_METRIC_AXES).filter((metric) => metric !== y);
  const axes = [...new Set([...swept.slice(0, MAX_PARAMETER_AXES), x, y, ...leading.slice(0, MAX_METRIC_AXES - 1)])];
  const goal = columns.goal && `${columns.goal.better === "lower" ? "+" : "-"}${columns.goal.metric}`;
  const sort = view.sort ?? goal ?? "";
  /** @param {ExplorerColumn} column @param {string} side */
  const isLog = (column, side) => canBeLog(column) && (view.log?.includes(side) ?? column.is_log);
  const query = {
    where: currentFilter(),
    sort: sort.slice(1) || null,
    is_descending: sort.startsWith("-"),
    offset: Math.min(Math.max(0, Math.floor(Number(view.offset)) || 0), 1e9),
    plotted: [...new Set([...axes, color, facet].flatMap((column) => column?.name ?? []))],
  };
  return {
    sweep,
    columns: columns.list,
    x,
    y,
    color,
    facet,
    isLog: { x: isLog(x, "x"), y: isLog(y, "y") },
    axes,
    query,
  };
}
