// What all plots are made of. Their colours are those of the report's figures, so a saved plot needs no style sheet.

/** @import { Attributes, Box, Child, ExplorerColumn, Mark, Rows, Scale } from "../types.js" */

import { html, svg } from "../dom.js";
import { shortened } from "../format.js";
import { colorsOf } from "./scale.js";

/** A generous width of one character. */
export const CHAR_WIDTH = 6.6;
export const AXIS = "#787878";
export const FADED = "#D0D0D0";
const MARKERS = [
  "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
  "m-3-3h6v6h-6z",
  "m0-4.5l4 7.5h-8z",
  "m0-4.5l4 4.5l-4 4.5l-4-4.5z",
];

/** A tenth of a pixel is fine enough. @param {number} pixels */
export function fine(pixels) {
  return Math.round(10 * pixels) / 10;
}

/** @param {number} x @param {number} y @param {string} words @param {Attributes} [attributes] */
export function label(x, y, words, attributes = {}) {
  return svg("text", { x: fine(x), y: fine(y), fill: "#222222", "text-anchor": "middle", ...attributes }, words);
}

/** @param {number} x @param {number} y @param {{color: string, marker: number}} look @param {number} [opacity] */
export function marker(x, y, look, opacity) {
  return svg("path", { d: `M${x} ${y}${MARKERS[look.marker % MARKERS.length]}`, fill: look.color, opacity });
}

/** A reader of one column of some rows. @param {Rows} rows @param {string | undefined} name */
export function cellsOf({ names }, name) {
  const index = names.indexOf(name ?? "");
  return (/** @type {Rows["rows"][0]} */ row) => row[index] ?? null;
}

/** The ticks whose labels keep `room` apart on an axis of this length. @param {Scale} scale @param {number} length @param {number} room */
export function spacedTicks(scale, length, room) {
  const kept = scale.ticks.slice(0, 1);
  for (const tick of scale.ticks.slice(1)) {
    if ((tick.at - kept[kept.length - 1].at) * length >= room) kept.push(tick);
  }
  return kept;
}

/** The room that a vertical axis needs on its left. @param {Scale} scale */
export function marginOf(scale) {
  return 30 + CHAR_WIDTH * Math.min(14, Math.max(2, ...scale.ticks.map((tick) => tick.label.length)));
}

/**
 * The axes and the grid around a box.
 * @param {Box} box @param {Scale} x @param {Scale} y @param {string} xWords @param {string} yWords
 */
export function axes({ left, top, width, height }, x, y, xWords, yWords) {
  const bottom = top + height;
  const letters = x.step ? Math.max(8, Math.floor((x.step * width) / CHAR_WIDTH) - 1) : 20;
  const longest = Math.min(letters, Math.max(1, ...x.ticks.map((tick) => tick.label.length)));
  const parts = [];
  for (const { at, label: words } of spacedTicks(y, height, 16)) {
    const level = fine(bottom - at * height);
    parts.push(svg("path", { d: `M${left} ${level}h${width}`, stroke: "#E6E6E6" }));
    parts.push(label(left - 6, level + 4, shortened(words, 14), { "text-anchor": "end" }));
  }
  for (const { at, label: words } of spacedTicks(x, width, CHAR_WIDTH * longest + 4)) {
    parts.push(svg("path", { d: `M${fine(left + at * width)} ${bottom}v4`, stroke: AXIS }));
    parts.push(label(left + at * width, bottom + 16, shortened(words, letters)));
  }
  const turned = { transform: `rotate(-90 ${fine(left - marginOf(y) + 13)} ${fine(top + height / 2)})` };
  return [
    parts,
    svg("path", { d: `M${left} ${top}V${bottom}h${width}`, stroke: AXIS, fill: "none" }),
    label(left + width / 2, bottom + 33, shortened(xWords, width / CHAR_WIDTH), { "font-size": 12 }),
    label(left - marginOf(y) + 13, top + height / 2, shortened(yWords, height / CHAR_WIDTH), {
      "font-size": 12,
      ...turned,
    }),
  ];
}

/** The legend of a column's colours, and its height. @param {ExplorerColumn | null} column @param {number} width */
export function legendOf(column, width) {
  if (!column) return { parts: [], height: 0 };
  const name = shortened(column.label, 30);
  const parts = [label(4, 14, name, { "text-anchor": "start", "font-weight": 600 })];
  // The name is bold, and so wider than other labels.
  let [x, y] = [24 + 1.15 * CHAR_WIDTH * name.length, 10];
  for (const entry of colorsOf(column).legend) {
    const words = shortened(entry.label, 30);
    if (x + 10 + CHAR_WIDTH * words.length > width) [x, y] = [10, y + 18];
    parts.push(marker(fine(x), y, entry), label(x + 8, y + 4, words, { "text-anchor": "start" }));
    x += 26 + CHAR_WIDTH * words.length;
  }
  return { parts, height: y + 14 };
}

/**
 * A plot whose marks have tooltips, and can be reached by keyboard.
 * @param {string} name @param {[number, number]} size @param {Child} parts @param {Mark[]} marks
 */
export function plot(name, [width, height], parts, marks) {
  const picture = svg("svg", { width, height, "font-family": "sans-serif", "font-size": 11 }, parts);
  const words = `${name}. Arrow keys go through its marks.`;
  const attributes = { class: "plot", tabindex: 0, role: "group", "aria-label": words };
  return html("div", { class: "scroll" }, html("div", { ...attributes, "data-marks": JSON.stringify(marks) }, picture));
}
