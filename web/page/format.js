// Values as people read them.

/** @import { Cell, ExplorerColumn } from "./types.js" */

import { html } from "./dom.js";

export const STATUSES = ["ok", "stopped", "timeout", "out_of_memory", "failed", "crashed", "pending"];

/** @param {number} value @param {number} [digits] */
export function rounded(value, digits = 4) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e12)) return Number(value.toPrecision(digits)).toExponential();
  return size >= 10 ** digits ? value.toFixed(0) : String(Number(value.toPrecision(digits)));
}

/** A parameter's value keeps the digits that somebody typed. @param {Cell} value @param {ExplorerColumn} [column] */
export function shown(value, column) {
  const isParameter = column?.origin === "parameter";
  if (value === null) return isParameter ? column.null_word : "";
  if (isParameter && value === column.null_word) return JSON.stringify(value);
  if (typeof value !== "number" || (isParameter && String(value).length <= 10)) return String(value);
  return rounded(value);
}

/** A finite number, also one that came as text because it has too many digits. @param {Cell} value */
export function numberOf(value) {
  if (typeof value === "string") return /^-?\d{16,}$/.test(value) ? Number(value) : null;
  return typeof value === "number" ? value : null;
}

/** @param {number} count */
export function grouped(count) {
  return count.toLocaleString("en-US");
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Such as `12s` or `3h 20m`. @param {number} seconds */
export function duration(seconds) {
  const whole = Math.round(seconds);
  const [minutes, hours, days] = [60, 3600, 86400].map((unit) => Math.floor(whole / unit));
  if (days) return `${days}d ${hours % 24}h`;
  if (hours) return `${hours}h ${minutes % 60}m`;
  return minutes ? `${minutes}m ${whole % 60}s` : `${whole}s`;
}

/** @param {string} text @param {number} length */
export function shortened(text, length) {
  return text.length > length ? `${[...text].slice(0, Math.max(1, length - 1)).join("")}…` : text;
}

/** @param {string} id */
export function shortId(id) {
  return id.slice(0, 12);
}

/** A status in its colour, which its word and its sign repeat. @param {string} status @param {string} [text] */
export function badge(status, text) {
  const kind = [...STATUSES, "running"].includes(status) ? status : "";
  return html("span", { class: `badge ${kind}` }, text ?? status.replaceAll("_", " "));
}

/** @param {unknown} error */
export function reasonOf(error) {
  return error instanceof Error ? error.message : String(error);
}
