// The table of trials, a page at a time.

/** @import { Cell, Choices, ExplorerColumn, Query, Selected } from "./types.js" */

import { cellsOf } from "./charts/plot.js";
import { html, on } from "./dom.js";
import { PAGE } from "./embedded.js";
import { badge, grouped, shortened, shortId, shown } from "./format.js";
import { currentView, go, linkTo } from "./view.js";

const MAX_METRICS = 12;
const MAX_WORD_LENGTH = 20;

/** Whether a column holds numbers or short words. @param {ExplorerColumn} column */
function isBrief({ range, levels }) {
  return range !== null || Boolean(levels?.every((level) => String(level).length <= MAX_WORD_LENGTH));
}

/** The columns that tell the trials apart and give their results, unless the reader asks for all. @param {Choices} choices */
function shownColumns({ columns, axes, query }) {
  /** @param {...string} names */
  const named = (...names) => names.flatMap((name) => columns.find((column) => column.name === name) ?? []);
  const seed = named("seed").filter((column) => column.varies);
  const settings = columns.filter((column) => column.origin === "parameter" && column.varies);
  const metrics = columns.filter((column) => column.origin === "metric" && isBrief(column)).slice(0, MAX_METRICS);
  const chosen = named(query.sort ?? "", ...Object.keys(query.where));
  const usual = [
    named("trial_id", "status", "error" in query.where ? "error" : ""),
    settings,
    seed,
    axes,
    metrics,
    named("wall_seconds", "error"),
    chosen,
  ];
  return [...new Set([...usual.flat(), ...(currentView().columns === "all" ? columns : [])])];
}

/** @param {ExplorerColumn} column @param {Query} query */
function heading(column, { sort, is_descending }) {
  const order = sort === column.name && (is_descending ? "descending" : "ascending");
  const next = `${order === "ascending" ? "-" : "+"}${column.name}`;
  const link = html("a", { href: linkTo({ sort: next, offset: undefined }) }, shortened(column.label, 40));
  return html("th", { class: column.range && "number", "aria-sort": order, scope: "col" }, link);
}

/** @param {ExplorerColumn} column @param {Cell} value */
function cell(column, value) {
  const id = shortId(String(value));
  if (column.name === "trial_id") return html("td", {}, html("a", { href: linkTo({ trial: id }), class: "id" }, id));
  if (column.name === "status") return html("td", {}, badge(String(value)));
  const text = shortened(shown(value, column), 60);
  return html(
    "td",
    { class: column.range && "number", title: value !== null && text !== String(value) && String(value) },
    text,
  );
}

/** @param {Selected} selected */
function pager({ offset, passing }) {
  /** @param {string} words @param {number} to */
  const step = (words, to) =>
    html("button", { type: "button", "data-offset": to, "aria-disabled": (to < 0 || to >= passing) && "true" }, words);
  const isAll = currentView().columns === "all";
  const range = `${grouped(Math.min(offset + 1, passing))} to ${grouped(Math.min(offset + PAGE, passing))}`;
  return html(
    "div",
    { class: "row" },
    passing > PAGE && [step("Previous", offset - PAGE), html("span", {}, range), step("Next", offset + PAGE)],
    html("a", { href: linkTo({ columns: isAll ? undefined : "all" }) }, isAll ? "Fewer columns" : "All columns"),
  );
}

/** @param {Choices} choices @param {Selected} selected */
export function tableOf(choices, selected) {
  const columns = shownColumns(choices);
  const { page } = selected;
  const open = currentView().trial;
  const rows = page.rows.map((row) => {
    const id = shortId(String(cellsOf(page, "trial_id")(row)));
    const cells = columns.map((column) => cell(column, cellsOf(page, column.name)(row)));
    return html("tr", { id: `row-${id}`, "data-trial": id, "aria-current": id === open && "true" }, cells);
  });
  const head = html("thead", {}, html("tr", {}, ...columns.map((column) => heading(column, choices.query))));
  const table = html("table", { id: "trial-table", class: "data" }, head, html("tbody", {}, rows));
  return { pager: pager(selected), table: html("div", { class: "scroll" }, table) };
}

export function listenToTable() {
  on("click", "tr[data-trial]", (row, event) => {
    const isOnLink = event.target instanceof HTMLAnchorElement;
    if (!isOnLink && getSelection()?.isCollapsed) go({ trial: row.getAttribute("data-trial") ?? "" });
  });
  on("click", "[data-offset]:not([aria-disabled])", (button) =>
    go({ offset: button.getAttribute("data-offset") ?? "" }),
  );
}
