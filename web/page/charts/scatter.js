// The scatter plot, with a panel for each value of the facet.

/** @import { Cell, Child, Choices, ExplorerColumn, Mark, Rows, Selected } from "../types.js" */

import { shortened, shortId, shown } from "../format.js";
import { paletteOf } from "./colors.js";
import { toldApart } from "./labels.js";
import { axes, CHAR_WIDTH, cellsOf, fine, footOf, label, legendOf, marginOf, marker, plot } from "./plot.js";
import { extent, scaleOf } from "./scale.js";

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

  const hasPlace = (/** @type {Cell[]} */ row) => across.place(xOf(row)) !== null && up.place(yOf(row)) !== null;
  const palette = paletteOf(color, trials.rows.map(colorOf));
  const legend = legendOf(palette, width);
  const drawn = trials.rows.filter(hasPlace);
  const fitting = Math.max(1, Math.floor(width / MIN_PANEL_WIDTH));
  const lines = Math.ceil(levels.length / fitting) || 1;
  const perLine = Math.ceil(levels.length / lines) || 1;
  const panelWidth = width / perLine;
  const [margin, head] = [marginOf(up), facet ? 24 : 8];
  const boxWidth = fine(panelWidth - margin - 16);
  const foot = footOf(across, boxWidth);
  const panelHeight = foot + Math.max(170, lines > 1 ? 0 : Math.min(340, width - 40) - legend.height);
  const names = toldApart(
    levels.map((level) => shown(level, facet ?? undefined)),
    boxWidth / CHAR_WIDTH / 2,
  );
  const parts = /** @type {Child[]} */ ([]);
  const marks = /** @type {Mark[]} */ ([]);
  const statuses = /** @type {string[]} */ ([]);
  for (const [number, level] of levels.entries()) {
    const left = fine((number % perLine) * panelWidth + margin);
    const top = legend.height + Math.floor(number / perLine) * panelHeight + head;
    const box = { left, top, width: boxWidth, height: panelHeight - head - foot };
    const title = facet && `${shortened(facet.label, boxWidth / CHAR_WIDTH / 2 - 3)} = ${names[number]}`;
    parts.push(axes(box, across, up, x.label, y.label));
    parts.push(title && label(left + box.width / 2, top - 7, title, { "font-weight": 600 }));
    for (const row of drawn.filter((row) => facetOf(row) === level)) {
      const [right, high] = [across.place(xOf(row)) ?? 0, up.place(yOf(row)) ?? 0];
      const status = String(cellsOf(trials, "status")(row));
      const { id, text } = describeTrial(trials, row, [x, y, color]);
      const pixelX = fine(left + box.width * (right + across.step * jitter(id.slice(0, 4))));
      const pixelY = fine(top + box.height * (1 - high - up.step * jitter(id.slice(4, 8))));
      const options = { opacity: drawn.length > 600 ? 0.55 : 0.8, isHollow: status !== "ok" };
      parts.push(marker(pixelX, pixelY, palette.of(colorOf(row)), options));
      marks.push([pixelX, pixelY, text, id]);
      statuses.push(status);
    }
  }
  const name = `${y.label} against ${x.label}`;
  return {
    name,
    statuses,
    plot: plot(name, [width, legend.height + lines * panelHeight], [legend.parts, parts], marks),
  };
}
