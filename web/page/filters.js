// The explorer's filters: a chip for each, and a form for the one that is being edited.

/** @import { Alike, Choices, ExplorerColumn, Condition, Pattern, Range } from "./types.js" */

import { html, on } from "./dom.js";
import { passes } from "./embedded.js";
import { shortened, shown } from "./format.js";
import { currentFilter, currentView, filteredBy, go, linkTo } from "./view.js";

/** With more values, a pattern is quicker than ticking them. */
const MAX_BOXES = 30;

/** The changes that set one column's condition, or remove it. @param {string} name @param {Condition} [condition] */
export function withCondition(name, condition) {
  const others = Object.entries(currentFilter()).filter(([other]) => other !== name);
  return filteredBy(Object.fromEntries(condition === undefined ? others : [...others, [name, condition]]));
}

/** @param {Condition | undefined} condition @returns {Range & Partial<Pattern & Alike>} */
export function partsOf(condition) {
  return condition && typeof condition === "object" && !Array.isArray(condition) ? condition : {};
}

/** @param {Condition} condition @param {ExplorerColumn} [column] */
function inWords(condition, column) {
  const { from, to, like, alike } = partsOf(condition);
  if (like !== undefined || alike !== undefined) return `like ${like ?? alike}`;
  if (from !== undefined && to !== undefined) return `${from} to ${to}`;
  if (from !== undefined || to !== undefined) return from === undefined ? `≤ ${to}` : `≥ ${from}`;
  const values = /** @type {import("./types.js").Cell[]} */ ([condition].flat());
  return `= ${values.map((value) => shown(value, column) || "none").join(", ")}`;
}

/** Each filter's column, and the filter in words. @param {Choices} choices */
export function filtersInWords({ columns, query }) {
  return Object.entries(query.where).map(([name, condition]) => {
    const column = columns.find((own) => own.name === name);
    return { name, words: shortened(`${column?.label ?? name} ${inWords(condition, column)}`, 70) };
  });
}

/** @param {Choices} choices */
export function filterChips(choices) {
  const chips = filtersInWords(choices).map(({ name, words }) => {
    const removal = { href: linkTo(withCondition(name)), "aria-label": `Remove the filter on ${name}` };
    return html("span", { class: "chip" }, html("a", { href: linkTo({ edit: name }) }, words), html("a", removal, "×"));
  });
  return [chips, chips.length > 1 && html("a", { href: linkTo(filteredBy({})) }, "Clear all")];
}

/** @param {ExplorerColumn} column @param {Condition | undefined} condition */
function fields(column, condition) {
  const { from, to, like } = typeof condition === "number" ? { from: condition, to: condition } : partsOf(condition);
  if (column.levels && column.levels.length <= MAX_BOXES && column.name !== "error") {
    return column.levels.map((level) => {
      const checked = condition !== undefined && passes(level, condition);
      const box = html("input", { type: "checkbox", name: "level", value: JSON.stringify(level), checked });
      return html("label", {}, box, shortened(shown(level, column), 60));
    });
  }
  const box = html("input", {
    type: "checkbox",
    name: "level",
    value: "null",
    checked: condition !== undefined && passes(null, condition),
  });
  const none = html("label", {}, box, "has no value");
  if (!column.range) {
    const value = typeof condition === "string" ? condition : like?.replace(/^\*|\*$/g, "");
    return [
      html("label", {}, "contains", html("input", { type: "search", name: "like", value, maxlength: 200 })),
      none,
    ];
  }
  const ends = Object.entries({ from, to }).map(([name, value], end) => {
    const placeholder = shown(column.range?.[end] ?? null);
    return html("label", {}, name, html("input", { type: "number", step: "any", name, value, placeholder }));
  });
  return [ends, none];
}

/** @param {Choices} choices */
export function filterForm({ columns, query }) {
  const column = columns.find(({ name }) => name === currentView().edit);
  if (!column) return null;
  const condition = Object.hasOwn(query.where, column.name) ? query.where[column.name] : undefined;
  return html(
    "form",
    { id: `filter-${columns.indexOf(column)}`, class: "row filter", "data-column": column.name },
    html("strong", {}, column.label),
    fields(column, condition),
    html("button", {}, "Done"),
  );
}

/** @param {HTMLFormElement} form @returns {Condition | undefined} */
function conditionIn(form) {
  const data = new FormData(form);
  if (data.has("level")) return data.getAll("level").map((level) => JSON.parse(String(level)));
  if (data.get("like")) return { like: `*${data.get("like")}*` };
  const ends = ["from", "to"].filter((end) => data.get(end)).map((end) => [end, Number(data.get(end))]);
  return ends.length ? Object.fromEntries(ends) : undefined;
}

/** @param {Element} form */
function changesIn(form) {
  // The form cannot show every condition, and must not replace one that the reader has only looked at.
  const isEdited = (/** @type {HTMLInputElement} */ input) =>
    input.value !== input.defaultValue || input.checked !== input.defaultChecked;
  if (![...form.querySelectorAll("input")].some(isEdited)) return {};
  return withCondition(form.getAttribute("data-column") ?? "", conditionIn(/** @type {HTMLFormElement} */ (form)));
}

export function listenToFilters() {
  on("change", "form.filter", (form) => go(changesIn(form)));
  on("submit", "form.filter", (form, event) => {
    event.preventDefault();
    go({ ...changesIn(form), edit: undefined });
    document.getElementById("choose-edit")?.focus();
  });
}
