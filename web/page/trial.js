// One trial: its parameters and metrics, its curves, its log, and the command lines that repeat it.

/** @import { Activity, Child, ExplorerColumn, Columns, Log, Repeat, DataSource, Trial } from "./types.js" */
import { curvesOf } from "./curves.js";
import { byId, html, patch } from "./dom.js";
import { codeAndFiles } from "./files.js";
import { badge, reasonOf, rounded, shortId, shown } from "./format.js";
import { LastAnswer, server } from "./server.js";
import { copyButton } from "./share.js";
import { currentView, linkTo } from "./view.js";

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

function followsLog() {
  const log = document.getElementById("log");
  return !log || log.scrollTop + log.clientHeight >= log.scrollHeight - 4;
}

/** A long log loses its middle as it grows, which would move what a reader has scrolled up to. @param {string} text */
function steadyLog(text) {
  const read = document.getElementById("log")?.textContent ?? "";
  const isHeld = !followsLog() && !text.startsWith(read);
  return [
    html("pre", { id: "log", tabindex: 0 }, isHeld ? read : text),
    isHeld && html("p", { class: "notes", id: "log-held" }, "More has come. Scroll to the end to see it."),
  ];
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
    log.text ? steadyLog(log.text) : note(hasStarted ? "It has printed nothing." : "It is not running."),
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

/** @param {DataSource} source @param {unknown} version @param {Activity | null | undefined} activity @param {string} id */
async function contents(source, version, activity, id) {
  const [trial, columns] = await knownTrial.get([version, id], async () => {
    const trial = await source.trial(id);
    return [trial, await source.columns(trial.sweep)];
  });
  const { status, started_at, error } = trial.values;
  const running = activity?.running.find((own) => own.id === trial.id);
  const mayRun = status === "pending" || running;
  // A trial that may be running is asked for its log every second.
  const moment = activity && mayRun ? Math.floor(Date.now() / 1000) : [started_at, source === server];
  const log = await knownLog.get([trial.id, status, moment], () => source.log(trial.id));
  const repeat = await knownRepeat.get([trial.id, status, source === server], () => source.repeat(trial.id));
  const [code, files] = await codeAndFiles(source, trial, [status, moment]);
  const hasHitLimit = status === "timeout" || status === "out_of_memory";
  const shownAbove = ["trial_id", "status", "error"];
  /** @param {ExplorerColumn["origin"]} origin */
  const own = (origin) =>
    columns.list.filter((column) => column.origin === origin && !shownAbove.includes(column.name));
  return [
    head(trial.id, log?.running_on ? badge("running", `running on ${log.running_on}`) : badge(String(status))),
    error != null && html("pre", { class: "warning", id: "trial-error" }, String(error)),
    running?.state && html("p", { id: "trial-state" }, `So far: ${running.state}`),
    hasHitLimit &&
      log?.limits &&
      html("p", { class: "warning", id: "trial-limits" }, `It has hit a limit. Its limits were: ${log.limits}.`),
    values("Parameters", trial, own("parameter")),
    values("Metrics", trial, own("metric")),
    trial.curves.length > 0 &&
      section(
        trial.curves[0].x === "depth" ? "Layers" : "Curves",
        curvesOf(trial.curves, byId("trial").clientWidth - 40),
      ),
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

/** @param {DataSource} source @param {unknown} version @param {Activity | null} [activity] */
export async function updateTrial(source, version, activity) {
  const id = openId;
  if (!id) return;
  const fresh = await contents(source, version, activity, id).catch((error) => {
    // What the panel shows stays while the server is away.
    const isShown = document.getElementById("trial-log");
    return isShown ? null : [head(id, null), html("p", { class: "warning" }, reasonOf(error))];
  });
  if (id !== openId || !fresh) return;
  const isAtEnd = followsLog();
  patch(byId("trial"), fresh);
  const log = document.getElementById("log");
  if (log && isAtEnd) log.scrollTop = log.scrollHeight;
}
