// What all plots are made of. Their colours are those of the report's figures, so a saved plot needs no style sheet.

/** @import { Attributes, Box, Child, Look, Mark, Palette, Rows, Scale } from "../types.js" */

import { html, svg } from "../dom.js";
import { shortened } from "../format.js";
import { toldApart } from "./labels.js";

/** A generous width of one character. */
export const CHAR_WIDTH = 6.6;
export const AXIS = "#787878";
export const FADED = "#D0D0D0";
const MAX_LETTERS = 16;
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

/** @param {number} x @param {number} y @param {Look} look @param {{opacity?: number, isHollow?: boolean}} [options] */
export function marker(x, y, { color, marker }, { opacity, isHollow } = {}) {
  const paint = isHollow ? { fill: "#FFFFFF", stroke: color } : { fill: color, "fill-opacity": opacity };
  return svg("path", { d: `M${x} ${y}${MARKERS[marker % MARKERS.length]}`, ...paint });
}

/** A reader of one column of some rows. @param {Rows} rows @param {string | undefined} name */
export function cellsOf({ names }, name) {
  const index = names.indexOf(name ?? "");
  return (/** @type {Rows["rows"][0]} */ row) => row[index] ?? null;
}

/**
 * The ticks that keep `room` apart on an axis of this length, with labels of so many letters.
 * @param {Scale} scale @param {number} length @param {number} room @param {number} letters
 */
export function spacedTicks(scale, length, room, letters) {
  const labels = toldApart(
    scale.ticks.map((tick) => tick.label),
    letters,
  );
  const ticks = scale.ticks.map(({ at }, index) => ({ at, label: labels[index] }));
  const kept = ticks.slice(0, 1);
  for (const tick of ticks.slice(1)) {
    if ((tick.at - kept[kept.length - 1].at) * length >= room) kept.push(tick);
  }
  return kept;
}

/** The room of the longest label. @param {Scale} scale */
function widest(scale) {
  return CHAR_WIDTH * Math.max(2, ...spacedTicks(scale, 1, 0, MAX_LETTERS).map((tick) => tick.label.length));
}

/** The room that a vertical axis needs on its left. @param {Scale} scale */
export function marginOf(scale) {
  return 30 + widest(scale);
}

/** Words are turned before any is left out. @param {Scale} scale @param {number} width */
function isSlanted(scale, width) {
  return scale.step > 0 && widest(scale) + 4 > scale.step * width;
}

/** The room that a horizontal axis needs below it. @param {Scale} scale @param {number} width */
export function footOf(scale, width) {
  return 40 + (isSlanted(scale, width) ? 0.87 * widest(scale) : 0);
}

/**
 * The axes and the grid around a box.
 * @param {Box} box @param {Scale} x @param {Scale} y @param {string} xWords @param {string} yWords
 */
export function axes({ left, top, width, height }, x, y, xWords, yWords) {
  const [bottom, slants] = [top + height, isSlanted(x, width)];
  const parts = [];
  for (const { at, label: words } of spacedTicks(y, height, 13, MAX_LETTERS)) {
    const level = fine(bottom - at * height);
    parts.push(svg("path", { d: `M${left} ${level}h${width}`, stroke: "#E6E6E6" }));
    parts.push(label(left - 6, level + 4, words, { "text-anchor": "end" }));
  }
  for (const { at, label: words } of spacedTicks(x, width, slants ? 12 : widest(x) + 3, MAX_LETTERS)) {
    const place = fine(left + at * width);
    const slant = slants ? { "text-anchor": "end", transform: `rotate(-60 ${place - 4} ${bottom + 11})` } : {};
    parts.push(svg("path", { d: `M${place} ${bottom}v4`, stroke: AXIS }), label(place, bottom + 16, words, slant));
  }
  const turned = { transform: `rotate(-90 ${fine(left - marginOf(y) + 13)} ${fine(top + height / 2)})` };
  return [
    parts,
    svg("path", { d: `M${left} ${top}V${bottom}h${width}`, stroke: AXIS, fill: "none" }),
    label(left + width / 2, bottom + footOf(x, width) - 7, shortened(xWords, width / CHAR_WIDTH), { "font-size": 12 }),
    label(left - marginOf(y) + 13, top + height / 2, shortened(yWords, height / CHAR_WIDTH), {
      "font-size": 12,
      ...turned,
    }),
  ];
}

/** The legend, and its height. @param {Palette} palette @param {number} width */
export function legendOf({ title, legend }, width) {
  if (!title) return { parts: [], height: 0 };
  const name = shortened(title, 30);
  const labels = toldApart(
    legend.map((entry) => entry.label),
    30,
  );
  const parts = [label(4, 14, name, { "text-anchor": "start", "font-weight": 600 })];
  // The name is bold, and so wider than other labels.
  let [x, y] = [24 + 1.15 * CHAR_WIDTH * name.length, 10];
  for (const [index, words] of labels.entries()) {
    if (x + 10 + CHAR_WIDTH * words.length > width) [x, y] = [10, y + 18];
    parts.push(marker(fine(x), y, legend[index]), label(x + 8, y + 4, words, { "text-anchor": "start" }));
    x += 26 + CHAR_WIDTH * words.length;
  }
  return { parts: [svg("g", { class: "legend" }, parts)], height: y + 14 };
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
