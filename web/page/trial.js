// One trial: its parameters and metrics, its curves, its log, and the command lines that repeat it.

/** @import { Child, ExplorerColumn, Columns, Curve, Log, Mark, Overview, Repeat, DataSource, Trial } from "./types.js" */

import { axes, fine, marginOf, marker, plot } from "./charts/plot.js";
import { COLORS, extent, numbers } from "./charts/scale.js";
import { byId, html, patch, svg } from "./dom.js";
import { codeAndFiles } from "./files.js";
import { badge, reasonOf, rounded, shortId, shown } from "./format.js";
import { LastAnswer } from "./server.js";
import { copyButton } from "./share.js";
import { currentView, linkTo } from "./view.js";

const CURVE_HEIGHT = 150;

/** @type {LastAnswer<[Trial, Columns]>} */
const knownTrial = new LastAnswer();
/** @type {LastAnswer<Repeat | null>} */
const knownRepeat = new LastAnswer();
/** @type {LastAnswer<Log | null>} */
const knownLog = new LastAnswer();
/** The trial that the panel shows. */
let openId = "";
/** The element that had the focus before the panel opened. @type {Element | null} */
let opener = null;

/** @param {string} title @param {Child} content */
function section(title, content) {
  return html("section", { id: `trial-${title.toLowerCase()}` }, html("h3", {}, title), content);
}

/** @param {string} title @param {Trial} trial @param {ExplorerColumn[]} columns */
function values(title, trial, columns) {
  const entries = columns.flatMap((column) => {
    const value = trial.values[column.name] ?? null;
    if (value === null && (column.origin !== "parameter" || column.null_word === "unused")) return [];
    const text =
      typeof value === "number" && column.origin !== "parameter"
        ? rounded(value, 6)
        : shown(value === null ? null : String(value), column);
    return html("div", {}, html("dt", {}, column.name), html("dd", {}, text));
  });
  return entries.length > 0 && section(title, html("dl", {}, entries));
}

/** @param {Curve} curve @param {number} width */
function curveOf({ x, y, points }, width) {
  const [across, up] = [0, 1].map((side) => {
    const own = points.map((point) => point[side]);
    return numbers(extent(own) ?? [0, 1], { isWhole: own.every(Number.isInteger) });
  });
  const box = { left: marginOf(up), top: 8, width: width - marginOf(up) - 14, height: CURVE_HEIGHT - 46 };
  /** @type {Mark[]} */
  const marks = points.map((point) => [
    fine(box.left + box.width * (across.place(point[0]) ?? 0)),
    fine(box.top + box.height * (1 - (up.place(point[1]) ?? 0))),
    `${x}: ${rounded(point[0])}\n${y}: ${rounded(point[1])}`,
    null,
  ]);
  const corners = marks.map((mark) => mark.slice(0, 2)).join(" ");
  const line = svg("polyline", { points: corners, fill: "none", stroke: COLORS[0], "stroke-width": 2 });
  const [lastX, lastY] = marks[marks.length - 1];
  const parts = [axes(box, across, up, x, y), line, marker(lastX, lastY, { color: COLORS[0], marker: 0 })];
  return plot(`${y} against ${x}`, [width, CURVE_HEIGHT], parts, marks);
}

/** @param {Curve[]} curves */
function curvesOf(curves) {
  const room = byId("trial").clientWidth - 40;
  const width = Math.floor(room >= 440 && curves.length > 1 ? room / 2 : room);
  const plots = html("div", { class: "curves" }, ...curves.map((curve) => curveOf(curve, width)));
  return curves.length > 0 && section(curves[0].x === "depth" ? "Layers" : "Curves", plots);
}

/** @param {Trial} trial @param {Log | null} log */
function logOf(trial, log) {
  /** @param {string} words */
  const note = (words) => html("p", { class: "notes" }, words);
  if (log?.text == null) {
    return section("Log", note(`The run's own folder has it: cutsweep logs DIR ${shortId(trial.id)}`));
  }
  const hasStarted = trial.values.status !== "pending" || log.running_on !== null;
  return section("Log", [
    log.attempts.map((attempt) => note(`Earlier, at ${attempt}`)),
    log.text
      ? html("pre", { id: "log", tabindex: 0 }, log.text)
      : note(hasStarted ? "It has printed nothing." : "It is not running."),
  ]);
}

/** @param {Repeat | null} repeat */
function repeatOf(repeat) {
  /** @param {string} words @param {string | null} line */
  const command = (words, line) =>
    line && [html("div", { class: "spread notes" }, words, copyButton("Copy", line)), html("pre", {}, line)];
  return (
    (repeat?.alone || repeat?.in_place) &&
    section("Repeat", [
      command("By itself, leaving the results as they are", repeat.alone),
      command("In place of its result, while no run is live", repeat.in_place),
    ])
  );
}

/** @param {string} id @param {Child} status */
function head(id, status) {
  const title = html("h2", {}, "Trial ", html("span", { class: "id" }, shortId(id)), " ", status);
  const close = html(
    "a",
    { href: linkTo({ trial: undefined, file: undefined }), class: "close", "aria-label": "Close the trial" },
    "×",
  );
  return html("div", { class: "spread", id: "trial-head" }, title, close);
}

/** @param {DataSource} source @param {Overview} overview @param {string} id */
async function contents(source, { version, activity }, id) {
  const [trial, columns] = await knownTrial.get([version, id], async () => {
    const trial = await source.trial(id);
    return [trial, await source.columns(trial.sweep)];
  });
  const { status, started_at, error } = trial.values;
  const mayRun = status === "pending" || activity?.running.some((running) => running.id === trial.id);
  // A trial that may be running is asked for its log every second.
  const moment = activity && mayRun ? Math.floor(Date.now() / 1000) : started_at;
  const log = await knownLog.get([trial.id, status, moment], () => source.log(trial.id));
  const repeat = await knownRepeat.get(trial.id, () => source.repeat(trial.id));
  const [code, files] = await codeAndFiles(source, trial, [status, moment]);
  const shownAbove = ["trial_id", "status", "error"];
  /** @param {ExplorerColumn["origin"]} origin */
  const own = (origin) =>
    columns.list.filter((column) => column.origin === origin && !shownAbove.includes(column.name));
  return [
    head(trial.id, log?.running_on ? badge("running", `running on ${log.running_on}`) : badge(String(status))),
    error != null && html("pre", { class: "warning", id: "trial-error" }, String(error)),
    values("Parameters", trial, own("parameter")),
    values("Metrics", trial, own("metric")),
    curvesOf(trial.curves),
    logOf(trial, log),
    files && section("Files", files),
    code && section("Code", code),
    repeatOf(repeat),
    values("Details", trial, own("fixed")),
  ];
}

/** Opens or closes the panel, and takes the focus along. */
export function placeTrial() {
  const panel = byId("trial");
  const id = currentView().trial ?? "";
  if (id === openId) return;
  if (!openId) opener = document.activeElement;
  openId = id;
  panel.hidden = !id;
  document.body.classList.toggle("with-trial", Boolean(id));
  patch(panel, id && head(id, null));
  const focused = id ? panel : opener;
  if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
}

/** @param {DataSource} source @param {Overview} overview */
export async function updateTrial(source, overview) {
  const id = openId;
  if (!id) return;
  const fresh = await contents(source, overview, id).catch((error) => {
    // What the panel shows stays while the server is away.
    const isShown = document.getElementById("trial-log");
    return isShown ? null : [head(id, null), html("p", { class: "warning" }, reasonOf(error))];
  });
  if (id !== openId || !fresh) return;
  const old = document.getElementById("log");
  const followsLog = !old || old.scrollTop + old.clientHeight >= old.scrollHeight - 4;
  patch(byId("trial"), fresh);
  const log = document.getElementById("log");
  if (log && followsLog) log.scrollTop = log.scrollHeight;
}
