// Starts either page, and keeps what it shows up to date.

/** @import { Overview } from "./types.js" */

import { listenToMarks } from "./charts/marks.js";
import { listenToBrushes } from "./charts/parallel.js";
import { byId, html, patch } from "./dom.js";
import { embedded } from "./embedded.js";
import { listenToExplorer, updateExplorer } from "./explore.js";
import { listenToFilters } from "./filters.js";
import { badge, duration, grouped, reasonOf } from "./format.js";
import { overviewOf, wholeTally } from "./overview.js";
import { listenToReport, updateReport } from "./report.js";
import { Refused, server } from "./server.js";
import { listenToCopies } from "./share.js";
import { listenToTable } from "./table.js";
import { placeTrial, updateTrial } from "./trial.js";
import { currentView, filteredBy, go, linkTo } from "./view.js";

/** The time between two questions about the run, while the page is visible and while it is hidden. */
const POLL_MILLIS = 400;
const HIDDEN_POLL_MILLIS = 10_000;

const embeddedTrials = document.getElementById("trials")?.textContent;
const source = embeddedTrials ? embedded(JSON.parse(embeddedTrials), byId("header").textContent ?? "") : server;
const TABS = embeddedTrials
  ? { report: "Report", explore: "Explore" }
  : { overview: "Overview", report: "Report", explore: "Explore" };

/** @type {Overview | null} */
let overview = null;
/** Why the last question about the run had no answer. */
let pollError = "";
let shownTab = "";
/** How far down the reader was in each tab. @type {Map<string, number>} */
const scrolled = new Map();

function currentTab() {
  return Object.keys(TABS).find((tab) => tab === currentView().view) ?? Object.keys(TABS)[0];
}

/** @param {Overview} overview */
function stateOf(overview) {
  const { done, total } = wholeTally(overview);
  const left = overview.activity?.seconds_left;
  const share = `${grouped(done)} of ${grouped(total)}`;
  if (pollError && overview.state !== "ended") return [badge("timeout", "reconnecting"), share];
  if (overview.state === "live") return [badge("running"), share, left != null && ` · about ${duration(left)} left`];
  if (overview.state === "out_of_reach") return [badge("timeout", "out of reach"), share];
  if (overview.state === "merged") return [badge("ok", "from files"), share];
  return [done < total ? badge("pending", "not running") : badge("ok", "finished"), share];
}

function notice() {
  if (overview?.state === "ended")
    return `The run has ended, and its server with it. Open its report.html, or go on here after: cutsweep web ${overview.folder}`;
  if (pollError) return `${pollError} This page keeps trying, and shows what it last knew.`;
  return overview?.note && `These are the results as last written, as the run cannot be asked: ${overview.note}`;
}

function drawHeader() {
  const links = Object.entries(TABS).map(([tab, words]) =>
    html("a", { href: linkTo({ view: tab }), "aria-current": tab === currentTab() && "page" }, words),
  );
  patch(byId("header"), [
    html("h1", {}, overview?.title ?? "cutsweep"),
    html("nav", { "aria-label": "Views" }, links),
    html("p", { id: "state" }, overview && !embeddedTrials && stateOf(overview)),
    html("p", { id: "notice", role: "status" }, notice()),
  ]);
  if (overview) document.title = `${overview.title} · cutsweep`;
}

/** Runs `work` again after its present run if it was called meanwhile, and never twice at once. @param {() => Promise<void>} work */
function serialized(work) {
  let [isRunning, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await work();
      }
    } finally {
      isRunning = false;
    }
  };
}

const refreshExplorer = serialized(async () => {
  if (!overview || shownTab !== "explore") return;
  await updateExplorer(source, overview).catch((error) => {
    const isTransient = !(error instanceof Refused) && !embeddedTrials && document.getElementById("explore");
    if (shownTab !== "explore" || isTransient) return;
    const way = !pollError && html("a", { href: linkTo(filteredBy({})) }, "Clear the filters");
    patch(byId("view"), html("p", { class: "warning" }, reasonOf(error), " ", way));
  });
});
const refreshReport = serialized(async () => {
  if (shownTab === "report" && !embeddedTrials) await updateReport(source);
});
const refreshTrial = serialized(async () => {
  if (overview) await updateTrial(source, overview);
});

function refresh() {
  const [tab, former] = [currentTab(), shownTab];
  if (tab !== former) {
    scrolled.set(former, scrollY);
    shownTab = tab;
    [byId("report").hidden, byId("view").hidden] = [tab !== "report", tab === "report"];
    byId("view").replaceChildren();
  }
  placeTrial();
  drawHeader();
  if (overview && tab === "overview") patch(byId("view"), overviewOf(overview));
  if (former && tab !== former) scrollTo(0, scrolled.get(tab) ?? 0);
  refreshExplorer();
  refreshReport();
  refreshTrial();
}

const poll = serialized(async () => {
  try {
    const former = overview;
    overview = await source.overview();
    pollError = "";
    // Another build has taken the server's place.
    if (former && former.build !== overview.build) location.reload();
  } catch (error) {
    pollError = reasonOf(error);
  }
  refresh();
});

function keepPolling() {
  poll();
  if (!embeddedTrials) setTimeout(keepPolling, document.hidden ? HIDDEN_POLL_MILLIS : POLL_MILLIS);
}

listenToMarks();
listenToReport();
listenToExplorer(source);
listenToFilters();
listenToBrushes();
listenToTable();
listenToCopies();
addEventListener("hashchange", refresh);
addEventListener("resize", refresh);
document.addEventListener("visibilitychange", poll);
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && currentView().trial) go({ trial: undefined });
});
keepPolling();
