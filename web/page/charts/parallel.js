// Parallel coordinates: an axis for each column, and a line for each trial. Dragging along an axis filters by it.

/** @import { Cell, Choices, ExplorerColumn, Condition, Mark, Rows, Scale, Selected } from "../types.js" */

import { on, svg } from "../dom.js";
import { passes } from "../embedded.js";
import { partsOf, withCondition } from "../filters.js";
import { go } from "../view.js";
import { paletteOf } from "./colors.js";
import { toldApart } from "./labels.js";
import { AXIS, CHAR_WIDTH, cellsOf, FADED, fine, label, legendOf, plot, spacedTicks } from "./plot.js";
import { scaleOf } from "./scale.js";
import { describeTrial, jitter } from "./scatter.js";

const HEIGHT = 380;
const MIN_AXIS_GAP = 76;
/** Below each axis is the place of the trials that have no value on it. */
const NO_VALUE = -0.07;
/** A shorter drag, as a share of the axis, is a click. */
const MIN_DRAG = 0.015;

/** The scales of the axes as they are drawn. @type {Map<string, Scale>} */
let scales = new Map();
/** Where the axes are, in the plot's pixels. */
let [top, length] = [0, 1];
/** @type {{axis: Element, start: number} | null} */
let drag = null;

/** While the reader drags along an axis, the plot must not be redrawn. */
export function isBrushing() {
  return drag !== null;
}

/** @param {number} place */
function pixelOf(place) {
  return fine(top + (1 - place) * length);
}

/** The ranges of an axis that a condition selects. @param {ExplorerColumn} column @param {Scale} scale @param {Condition} condition */
function selectedRanges(column, scale, condition) {
  const { from, to } = partsOf(condition);
  if ((from !== undefined || to !== undefined) && !scale.step) {
    const ends = [scale.place(from ?? null) ?? 0, scale.place(to ?? null) ?? 1];
    return [ends.map((end) => Math.max(0, Math.min(1, end)))];
  }
  const values = column.levels ?? /** @type {Cell[]} */ ([condition].flat());
  const places = values.filter((value) => passes(value, condition)).map((value) => scale.place(value) ?? NO_VALUE);
  return places.map((place) => [place - 0.025, place + 0.025]);
}

/** @param {ExplorerColumn} column @param {string} title @param {number} x @param {number} gap @param {Condition | undefined} condition @param {boolean} hasGaps */
function axisOf(column, title, x, gap, condition, hasGaps) {
  const scale = /** @type {Scale} */ (scales.get(column.name));
  const ticks = [
    ...spacedTicks(scale, length, 15, Math.min(gap, 110) / CHAR_WIDTH - 2),
    ...(hasGaps ? [{ at: NO_VALUE, label: "none" }] : []),
  ];
  // The outline keeps a label readable over the lines.
  const outlined = { "text-anchor": "end", stroke: "#FFFFFF", "stroke-width": 3, "paint-order": "stroke" };
  const brushes = (condition === undefined ? [] : selectedRanges(column, scale, condition)).map(([low, high]) => {
    const box = { x: x - 7, y: pixelOf(high), width: 14, height: Math.max(2, fine((high - low) * length)) };
    return svg("rect", { class: "brush", ...box, rx: 3, fill: AXIS, "fill-opacity": 0.3, stroke: "#222222" });
  });
  const words = `Filter by ${column.label}`;
  return svg(
    "g",
    { "data-axis": column.name, tabindex: 0, role: "button", "aria-label": words },
    label(x, top - 12, title, { "font-weight": 600 }),
    svg("path", {
      d: `M${x} ${top}v${length}${ticks.map(({ at }) => `M${x} ${pixelOf(at)}h-4`).join("")}`,
      stroke: AXIS,
    }),
    ticks.map((tick) => label(x - 9, pixelOf(tick.at) + 4, tick.label, outlined)),
    brushes,
    svg("rect", { class: "grip", x: x - 14, y: top - 6, width: 28, height: length + 36, fill: "#828282", opacity: 0 }),
  );
}

/** @param {Choices} choices @param {Selected} selected @param {number} room */
export function parallelOf({ axes, color, query }, { marks: trials, others }, room) {
  const width = Math.max(room, MIN_AXIS_GAP * axes.length + 30);
  const gap = Math.min((width - 30) / axes.length, 260);
  const xs = axes.map((_, index) => fine(width / 2 + 10 + (index - (axes.length - 1) / 2) * gap));
  const palette = paletteOf(color, trials.rows.map(cellsOf(trials, color?.name)));
  const legend = legendOf(palette, room);
  const titles = toldApart(
    axes.map((column) => column.label),
    gap / (CHAR_WIDTH + 1),
  );
  [top, length] = [legend.height + 30, HEIGHT - legend.height - 66];
  scales = new Map(axes.map((column) => [column.name, scaleOf(column)]));

  const withGaps = new Set();
  /** @param {Rows} rows @param {Cell[]} row @returns {[number, number][]} */
  const cornersOf = (rows, row) =>
    axes.map(({ name, levels }, index) => {
      const place = scales.get(name)?.place(cellsOf(rows, name)(row)) ?? null;
      if (place === null) withGaps.add(name);
      // The lines through one value would hide each other.
      const spread = levels || place === null ? 0.1 * jitter(String(cellsOf(rows, "trial_id")(row)).slice(0, 4)) : 0;
      return [xs[index], pixelOf((place ?? NO_VALUE) + spread)];
    });
  const faded = others.rows.map((row) => svg("polyline", { points: cornersOf(others, row).join(" ") }));
  const lines = /** @type {Element[]} */ ([]);
  const marks = /** @type {Mark[]} */ ([]);
  for (const row of trials.rows) {
    const corners = cornersOf(trials, row);
    const { id, text } = describeTrial(trials, row, axes);
    const stroke = palette.of(cellsOf(trials, color?.name)(row)).color;
    const dashes = cellsOf(trials, "status")(row) !== "ok" && "4 3";
    lines.push(svg("polyline", { points: corners.join(" "), stroke, "stroke-dasharray": dashes }));
    marks.push([...corners[corners.length - 1], text, id, corners]);
  }
  const opacity = fine(Math.max(0.2, Math.min(0.8, 6 / Math.sqrt(lines.length + 1))));
  const conditions = new Map(Object.entries(query.where));
  const parts = [
    legend.parts,
    svg("g", { fill: "none", stroke: FADED, "stroke-opacity": 0.4 }, faded),
    svg("g", { class: "lines", fill: "none", "stroke-opacity": opacity, "stroke-width": 1.2 }, lines),
    axes.map((own, index) =>
      axisOf(own, titles[index], xs[index], gap, conditions.get(own.name), withGaps.has(own.name)),
    ),
  ];
  return plot("Parallel coordinates", [width, HEIGHT], parts, marks);
}

/** The place on an axis that the pointer is at. @param {Element} axis @param {PointerEvent} event */
function placeAt(axis, event) {
  const y = event.clientY - (axis.closest("svg")?.getBoundingClientRect().top ?? 0);
  return Math.max(NO_VALUE, Math.min(1, 1 - (y - top) / length));
}

/** A click picks a category, or else clears the axis. @param {Scale} scale @param {number} low @param {number} high */
function brushed(scale, low, high) {
  if (high < NO_VALUE / 2) return null;
  const reach = high - low < MIN_DRAG ? Math.min(0.03, scale.step / 2) : 0;
  if (high - low < MIN_DRAG && !scale.step) return undefined;
  const condition = scale.between(Math.max(0, low - reach), high + reach);
  return Array.isArray(condition) && !condition.length ? undefined : condition;
}

export function listenToBrushes() {
  // Browsers do not all heed `touch-action` within a picture, and would scroll the page.
  const isOnGrip = (/** @type {Event} */ { target }) => target instanceof Element && target.matches(".grip");
  document.addEventListener("touchstart", (event) => isOnGrip(event) && event.preventDefault(), { passive: false });
  on("pointerdown", "[data-axis] .grip", (grip, event) => {
    const axis = /** @type {Element} */ (grip.parentElement);
    drag = { axis, start: placeAt(axis, event) };
    grip.setPointerCapture(event.pointerId);
    event.preventDefault();
  });
  on("pointermove", "[data-axis] .grip", (grip, event) => {
    if (!drag) return;
    const [y, end] = [drag.start, placeAt(drag.axis, event)].map(pixelOf).sort((a, b) => a - b);
    const x = Number(grip.getAttribute("x")) + 7;
    drag.axis.querySelector(".dragged")?.remove();
    drag.axis.append(svg("rect", { class: "dragged", x, y, width: 14, height: end - y, rx: 3 }));
  });
  on("lostpointercapture", "[data-axis]", (axis) => {
    axis.querySelector(".dragged")?.remove();
    drag = null;
  });
  on("pointerup", "[data-axis]", (axis, event) => {
    const name = axis.getAttribute("data-axis") ?? "";
    const scale = scales.get(name);
    if (!drag || !scale) return;
    const [low, high] = [drag.start, placeAt(axis, event)].sort((a, b) => a - b);
    drag = null;
    go(withCondition(name, brushed(scale, low, high)));
  });
  on("keydown", "[data-axis]", (axis, event) => {
    if (event.key === "Enter") go({ edit: axis.getAttribute("data-axis") ?? "" });
  });
}
