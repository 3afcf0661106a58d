// The explorer: its controls, two plots and the table, all of the same trials.

/** @import { Child, Choices, ExplorerColumn, Columns, Selected, DataSource } from "./types.js" */

import { isBrushing, parallelOf } from "./charts/parallel.js";
import { scatterOf } from "./charts/scatter.js";
import { canBeLog, canFacet, choose, isPlottable } from "./choices.js";
import { connection } from "./connection.js";
import { byId, html, on, patch, toast } from "./dom.js";
import { filterChips, filterForm } from "./filters.js";
import { counted, grouped, reasonOf } from "./format.js";
import { LastAnswer } from "./server.js";
import { copyButton, reportItem, save, saveSvg } from "./share.js";
import { tableOf } from "./table.js";
import { currentView, exploring, go } from "./view.js";

/** From this width the plots stand side by side. */
const WIDE = 1000;
/** Between two cards, and within one, as in `page.css`. */
const GAP = 14;
const PADDING = 30;

/** @type {LastAnswer<Columns>} */
const knownColumns = new LastAnswer();
/** @type {LastAnswer<Selected>} */
const knownTrials = new LastAnswer();
/** What is on the page, and what it was drawn from. @type {{key: string, choices: Choices} | null} */
let drawn = null;

/** @param {string} key @param {string} words @param {Child} options */
function select(key, words, options) {
  return html("label", {}, words, html("select", { id: `choose-${key}`, "data-choice": key }, options));
}

/** @param {ExplorerColumn[]} columns @param {ExplorerColumn | null | undefined} chosen @param {string} [none] the words for choosing none */
function optionsOf(columns, chosen, none) {
  const groups = Object.entries({ parameter: "Parameters", metric: "Metrics", fixed: "Others" }).map(
    ([origin, label]) => {
      const own = columns.filter((column) => column.origin === origin);
      const options = own.map((column) =>
        html("option", { value: column.name, selected: column === chosen }, column.label),
      );
      return own.length > 0 && html("optgroup", { label }, options);
    },
  );
  return [none && html("option", { value: "", selected: !chosen }, none), groups];
}

/** @param {Choices} choices @param {string[]} sweeps */
function controls(choices, sweeps) {
  const { sweep, columns, color, facet, isLog } = choices;
  const plottable = columns.filter(isPlottable);
  /** @param {"x" | "y"} side */
  function axis(side) {
    const box = html("input", {
      type: "checkbox",
      "data-log": side,
      checked: isLog[side],
      disabled: !canBeLog(choices[side]),
    });
    return html(
      "span",
      { class: "row" },
      select(side, side, optionsOf(plottable, choices[side])),
      html("label", {}, box, "log"),
    );
  }
  const names = sweeps.map((name) => html("option", { value: name, selected: name === sweep }, name));
  return html(
    "div",
    { class: "row wide", id: "controls" },
    sweeps.length > 1 && select("sweep", "Sweep", names),
    axis("x"),
    axis("y"),
    select("color", "Colour", optionsOf(plottable, color, "none")),
    select("facet", "Facet", optionsOf(plottable.filter(canFacet), facet, "none")),
  );
}

/** @param {string} id @param {string} title @param {Child} actions @param {Child} content */
function exhibit(id, title, actions, content) {
  const head = html("div", { class: "spread" }, html("h2", {}, title), html("div", { class: "row" }, actions));
  return html("section", { class: "card", id }, head, content);
}

/** @param {Choices} choices @param {Selected} selected @param {number} room */
function plots(choices, selected, room) {
  const width = Math.floor((room >= WIDE ? (room - GAP) / 2 : room) - PADDING);
  const scatter = scatterOf(choices, selected, width);
  const sampled = selected.marks.rows.length;
  const notes = [
    !selected.ended && (selected.passing ? "None of these trials has ended." : "No trial passes the filters."),
    sampled < selected.ended &&
      `${grouped(sampled)} of ${grouped(selected.ended)} are drawn: a sample, and the extremes.`,
    scatter.statuses.some((status) => status !== "ok") &&
      "A hollow mark, or a dashed line, is a trial that did not end ok.",
    scatter.statuses.length < sampled &&
      `No mark for ${counted(sampled - scatter.statuses.length, "trial")} with no value.`,
  ];
  const saving = () => html("button", { type: "button", "data-save": "svg" }, "Save SVG");
  const item = copyButton("Copy as report item", reportItem(choices, scatter.statuses));
  const hint = "Drag along an axis to filter by it. Click a line or a mark to open its trial.";
  return html(
    "div",
    { class: room >= WIDE ? "pair" : "stack", id: "plots" },
    exhibit(
      "scatter",
      scatter.name,
      [item, saving()],
      [scatter.plot, html("p", { class: "notes" }, notes.filter(Boolean).join(" "))],
    ),
    exhibit("parallel", "Parallel coordinates", saving(), [
      parallelOf(choices, selected, width),
      html("p", { class: "notes" }, hint),
    ]),
  );
}

/** What the address asks for and does not get, as in a link to an earlier run. @param {Choices} choices @param {string[]} sweeps */
function addressWarnings({ x, y, color, facet, columns, query }, sweeps) {
  const view = currentView();
  const given = [
    view.x !== x.name && view.x,
    view.y !== y.name && view.y,
    view.color !== color?.name && view.color,
    view.facet !== facet?.name && view.facet,
  ];
  const unknown = [query.sort, ...Object.keys(query.where)].filter((name) => !columns.some((own) => own.name === name));
  const names = [...new Set([...given, ...unknown].filter(Boolean))];
  return [
    view.sweep && !sweeps.includes(view.sweep) && `There is no sweep “${view.sweep}”, so this is another.`,
    view.where && !Object.keys(query.where).length && "The address has a filter that cannot be read.",
    names.length > 0 && `No trial has a fitting value for ${names.map((name) => `“${name}”`).join(", ")}.`,
  ].filter((words) => typeof words === "string" && words !== "");
}

/** @param {Choices} choices @param {Selected} selected @param {string[]} sweeps @param {number} room */
function explorer(choices, selected, sweeps, room) {
  const { passing, total, whole = total } = selected;
  const count = `${passing < total ? `${grouped(passing)} of ` : ""}${counted(total, "trial")}`;
  const cut = `This page holds ${grouped(total)} of the sweep's ${grouped(whole)} trials. To see them all: cutsweep web DIR`;
  const edited = choices.columns.find(({ name }) => name === currentView().edit);
  const adder = select("edit", "Filter", optionsOf(choices.columns, edited, "by…"));
  const chosen = html("div", { class: "row" }, adder, filterChips(choices), html("strong", { id: "count" }, count));
  const { table, pager } = tableOf(choices, selected);
  return html(
    "div",
    { id: "explore", class: "stack" },
    html(
      "section",
      { class: "card stack" },
      controls(choices, sweeps),
      html("div", { class: "spread", id: "chosen" }, chosen, copyButton("Copy link", location.href)),
      filterForm(choices),
      addressWarnings(choices, sweeps).map((words) => html("p", { class: "warning" }, words)),
      whole > total && html("p", { class: "warning" }, cut),
    ),
    plots(choices, selected, room),
    exhibit("table", "Trials", [pager, html("button", { type: "button", "data-save": "csv" }, "Save CSV")], table),
  );
}

/** @param {DataSource} source @param {{version: unknown, sweeps: string[]}} results */
export async function updateExplorer(source, { version, sweeps }) {
  const view = currentView();
  const address = location.hash;
  const sweep = sweeps.find((name) => name === view.sweep) ?? sweeps[0] ?? "";
  const choices = choose(sweep, await knownColumns.get([version, sweep], () => source.columns(sweep)));
  const selected = await knownTrials.get([version, sweep, choices.query], () => source.trials(sweep, choices.query));
  const room = byId("view").clientWidth;
  const key = JSON.stringify([version, address, room]);
  const isDrawn = key === drawn?.key && document.getElementById("explore");
  if (isDrawn || isBrushing() || location.hash !== address) return;

  const hadForm = document.querySelector("form.filter");
  const wasOnAxis = document.activeElement?.matches("[data-axis]");
  drawn = { key, choices };
  patch(byId("view"), explorer(choices, selected, sweeps, room));
  const form = document.querySelector("form.filter");
  if (form !== hadForm && wasOnAxis) form?.querySelector("input")?.focus();
}

export function listenToExplorer() {
  on("change", "[data-choice]", (element) => {
    const key = element.getAttribute("data-choice") ?? "";
    const { value } = /** @type {HTMLSelectElement} */ (element);
    // Another column has its own idea of which axes are logarithmic.
    go(key === "sweep" ? exploring(value) : { [key]: value, ...(["x", "y"].includes(key) && { log: undefined }) });
  });
  on("change", "[data-log]", () => {
    go({
      log: [...document.querySelectorAll("[data-log]:checked")].map((box) => box.getAttribute("data-log")).join(""),
    });
  });
  on("click", "[data-save=svg]", (button) => {
    const card = button.closest("section");
    const picture = card?.querySelector(".plot svg");
    if (picture) saveSvg(`${drawn?.choices.sweep}-${card?.id}.svg`, picture);
  });
  on("click", "[data-save=csv]", () => {
    if (!drawn) return;
    const { sweep, query } = drawn.choices;
    connection.source.csv(sweep, query).then(
      (text) => save(`${sweep}-trials.csv`, text),
      (error) => toast(reasonOf(error)),
    );
  });
}
