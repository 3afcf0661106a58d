// The scatter plot, with a panel for each value of the facet.

/** @import { Cell, Child, Choices, ExplorerColumn, Mark, Rows, Selected } from "../types.js" */

import { shortened, shortId, shown } from "../format.js";
import { axes, CHAR_WIDTH, cellsOf, fine, label, legendOf, marginOf, marker, plot } from "./plot.js";
import { colorsOf, extent, scaleOf } from "./scale.js";

const MIN_PANEL_WIDTH = 260;

/** A trial's tooltip, with these of its values. @param {Rows} rows @param {Cell[]} row @param {(ExplorerColumn | null)[]} columns */
export function describeTrial(rows, row, columns) {
  const [id, status] = ["trial_id", "status"].map((name) => String(cellsOf(rows, name)(row)));
  const lines = [`${shortId(id)} · ${status}`];
  for (const column of new Set(columns)) {
    if (column)
      lines.push(shortened(`${column.label}: ${shown(cellsOf(rows, column.name)(row), column) || "none"}`, 80));
  }
  return { id: shortId(id), text: lines.join("\n") };
}

/** A jitter from -0.2 to 0.2, always the same for a trial, which keeps the marks of one category apart. @param {string} digits */
export function jitter(digits) {
  return 0.4 * ((Number.parseInt(digits, 16) || 0) / 0xffff - 0.5);
}

/** Gives the plot, and the statuses of the trials that have a mark in it. @param {Choices} choices @param {Selected} selected @param {number} width */
export function scatterOf({ x, y, color, facet, isLog }, { marks: trials }, width) {
  const [xOf, yOf, colorOf, facetOf] = [x, y, color, facet].map((column) => cellsOf(trials, column?.name));
  const across = scaleOf(x, isLog.x, extent(trials.rows.map(xOf)) ?? x.range);
  const up = scaleOf(y, isLog.y, extent(trials.rows.map(yOf)) ?? y.range);
  const present = new Set(trials.rows.map(facetOf));
  const levels = facet?.levels?.filter((level) => present.has(level) || !present.size) ?? [null];

  const legend = legendOf(color, width);
  const colors = colorsOf(color);
  const fitting = Math.max(1, Math.floor(width / MIN_PANEL_WIDTH));
  const lines = Math.ceil(levels.length / fitting) || 1;
  const perLine = Math.ceil(levels.length / lines) || 1;
  const panelWidth = width / perLine;
  const panelHeight = lines > 1 ? 210 : Math.min(380, width) - legend.height;
  const parts = /** @type {Child[]} */ ([]);
  const marks = /** @type {Mark[]} */ ([]);
  const statuses = /** @type {string[]} */ ([]);
  for (const [number, level] of levels.entries()) {
    const [margin, head] = [marginOf(up), facet ? 24 : 8];
    const left = fine((number % perLine) * panelWidth + margin);
    const top = legend.height + Math.floor(number / perLine) * panelHeight + head;
    const box = { left, top, width: fine(panelWidth - margin - 16), height: panelHeight - head - 40 };
    const title = facet && shortened(`${facet.label} = ${shown(level, facet)}`, box.width / CHAR_WIDTH);
    parts.push(axes(box, across, up, x.label, y.label));
    parts.push(title && label(left + box.width / 2, top - 7, title, { "font-weight": 600 }));
    for (const row of trials.rows) {
      const right = across.place(xOf(row));
      const high = up.place(yOf(row));
      if (facetOf(row) !== level || right === null || high === null) continue;
      const { id, text } = describeTrial(trials, row, [x, y, color]);
      const pixelX = fine(left + box.width * (right + across.step * jitter(id.slice(0, 4))));
      const pixelY = fine(top + box.height * (1 - high - up.step * jitter(id.slice(4, 8))));
      parts.push(marker(pixelX, pixelY, colors.of(colorOf(row)), trials.rows.length > 600 ? 0.55 : 0.8));
      marks.push([pixelX, pixelY, text, id]);
      statuses.push(String(cellsOf(trials, "status")(row)));
    }
  }
  const name = `${y.label} against ${x.label}`;
  return {
    name,
    statuses,
    plot: plot(name, [width, legend.height + lines * panelHeight], [legend.parts, parts], marks),
  };
}
