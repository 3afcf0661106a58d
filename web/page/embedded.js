// The source of `report.html`, and of a page whose run has ended: trials that are within the page. It answers as `results/src/explore/` does.

/** @import { Cell, Condition, DataSource, Embedded, EmbeddedSweep, Query, ReportHtml } from "./types.js" */

import { numberOf } from "./format.js";

export const PAGE = 50;
const MAX_OTHERS = 500;

/** @param {string} text @param {string} pattern */
function isLike(text, pattern) {
  const [first, ...middle] = pattern.toLowerCase().split("*");
  const [whole, last] = [text.toLowerCase(), middle.pop()];
  if (last === undefined) return whole === first;
  if (whole.length < first.length + last.length || !whole.startsWith(first) || !whole.endsWith(last)) return false;
  let rest = whole.slice(first.length, whole.length - last.length);
  for (const piece of middle) {
    if (!rest.includes(piece)) return false;
    rest = rest.slice(rest.indexOf(piece) + piece.length);
  }
  return true;
}

/** @param {Cell} value @param {Condition} condition @param {Record<string, string>} [patterns] those of the errors @returns {boolean} */
export function passes(value, condition, patterns = {}) {
  if (Array.isArray(condition)) return condition.some((wanted) => passes(value, wanted));
  if (condition === null || value === null) return value === condition;
  if (typeof condition !== "object") return String(value) === String(condition);
  if ("alike" in condition) return patterns[String(value)] === (patterns[condition.alike] ?? condition.alike);
  if ("like" in condition) return isLike(String(value), String(condition.like));
  const number = numberOf(value);
  return number !== null && number >= (condition.from ?? -Infinity) && number <= (condition.to ?? Infinity);
}

/** What a value is sorted by; null if it has no place. @param {Cell} value @param {boolean} isNumeric */
function sortKey(value, isNumeric) {
  if (!isNumeric || typeof value !== "string") return value;
  return value === "NaN" ? null : Number(value.replace("inf", "Infinity"));
}

/** In a column such as `[8, 64, auto]`, a number sorts by its size, and then come the words. @param {Cell} value */
function sizeOf(value) {
  if (typeof value !== "string") return Number(value);
  return /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(value) && Number.isFinite(Number(value)) ? Number(value) : Infinity;
}

/** @param {NonNullable<Cell>} one @param {NonNullable<Cell>} other */
function compare(one, other) {
  return Number(one > other) - Number(one < other);
}

/** The sweep with every column in each row. @param {EmbeddedSweep} sweep @returns {EmbeddedSweep} */
function expanded(sweep) {
  const names = sweep.columns.list.map(({ name }) => name);
  const places = names.map((name) => sweep.trials.names.indexOf(name));
  const whole = (/** @type {Cell[]} */ row) =>
    places.map((place, index) => (place < 0 ? sweep.constants[names[index]] : row[place]));
  return { ...sweep, trials: { names, rows: sweep.trials.rows.map(whole) } };
}

/** @param {EmbeddedSweep} sweep @param {Query} query */
function passingRows({ trials, columns, error_patterns }, { where, sort, is_descending }) {
  let rows = [...trials.rows];
  for (const [name, condition] of Object.entries(where)) {
    const index = trials.names.indexOf(name);
    rows = rows.filter((row) => passes(row[index] ?? null, condition, error_patterns));
  }
  const index = trials.names.indexOf(sort ?? "");
  const isNumeric = Boolean(columns.list[index]?.range);
  return rows.sort((one, other) => {
    const [a, b] = [one, other].map((row) => sortKey(row[index] ?? null, isNumeric));
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return (compare(sizeOf(a), sizeOf(b)) || compare(a, b)) * (is_descending ? -1 : 1);
  });
}

/** Text that a spreadsheet would run as a formula gets an apostrophe. @param {Cell} value */
function csvField(value) {
  const text = String(value ?? "");
  const isFormula = /^(\s*[=+\-@]|[\t\r])/.test(text) && !(text.trim() === text && Number.isFinite(Number(text)));
  const escaped = isFormula ? `'${text}` : text;
  return /[",\r\n]/.test(escaped) ? `"${escaped.replaceAll('"', '""')}"` : escaped;
}

/** @param {Embedded} run @param {ReportHtml | null} report null if it is on the page already @returns {DataSource} */
export function embedded(run, report) {
  const sweeps = run.sweeps.map(expanded);
  /** @param {string} name */
  function named(name) {
    const sweep = sweeps.find((sweep) => sweep.name === name);
    if (!sweep) throw new Error(`The report has no sweep “${name}”.`);
    return sweep;
  }
  return {
    report: async (known) => (report?.version === known ? null : report),
    columns: async (name) => named(name).columns,
    async trials(name, query) {
      const sweep = named(name);
      const { names, rows } = sweep.trials;
      const passing = passingRows(sweep, query);
      const isPassing = new Set(passing);
      const status = names.indexOf("status");
      const ended = rows.filter((row) => row[status] !== "pending");
      const marks = ended.filter((row) => isPassing.has(row));
      const others = ended.filter((row) => !isPassing.has(row));
      const offset = Math.min(query.offset, Math.max(0, Math.ceil(passing.length / PAGE) - 1) * PAGE);
      return {
        whole: sweep.total,
        total: rows.length,
        passing: passing.length,
        ended: marks.length,
        offset,
        page: { names, rows: passing.slice(offset, offset + PAGE) },
        marks: { names, rows: marks },
        others: { names, rows: others.filter((_, index) => index % Math.ceil(others.length / MAX_OTHERS) === 0) },
      };
    },
    async csv(name, query) {
      const rows = [named(name).trials.names, ...passingRows(named(name), query)];
      return rows.map((row) => `${row.map(csvField).join(",")}\n`).join("");
    },
    async trial(prefix) {
      for (const { name, trials } of sweeps) {
        const column = trials.names.indexOf("trial_id");
        const row = trials.rows.find((row) => String(row[column]).startsWith(prefix));
        if (!row) continue;
        const values = Object.fromEntries(trials.names.map((key, index) => [key, row[index]]));
        return { id: String(row[column]), sweep: name, code: "", git_commit: "", values, curves: [] };
      }
      throw new Error("This page does not hold that trial. `cutsweep web DIR` has them all.");
    },
    repeat: async () => null,
    log: async () => null,
    files: async () => null,
    text: async () => "",
    async file(name) {
      if (!Object.hasOwn(run.files, name))
        throw new Error(`It is too large for this page. The run's folder has ${name}.`);
      return run.files[name];
    },
  };
}
