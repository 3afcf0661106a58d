// Starts either page, and keeps what it shows up to date.

/** @import { Overview } from "./types.js" */

import { html, part, patch } from "./dom.js";
import { embedded } from "./embedded.js";
import { listenToExplorer, updateExplorer } from "./explore.js";
import { listenToFilters } from "./filters.js";
import { badge, duration, grouped, reasonOf } from "./format.js";
import { listenToMarks } from "./marks.js";
import { overviewOf, wholeTally } from "./overview.js";
import { listenToBrushes } from "./parallel.js";
import { listenToReport, updateReport } from "./report.js";
import { Refused, server } from "./server.js";
import { listenToCopies } from "./share.js";
import { listenToTable } from "./table.js";
import { placeTrial, updateTrial } from "./trial.js";
import { currentView, filteredBy, go, linkTo } from "./view.js";

/** Milliseconds between two questions about the run, and the same while the page is hidden. */
const POLL = 400;
const SLOW_POLL = 10_000;

const carried = document.getElementById("trials")?.textContent;
const source = carried ? embedded(JSON.parse(carried), part("header").textContent ?? "") : server;
const TABS = carried
  ? { report: "Report", explore: "Explore" }
  : { overview: "Overview", report: "Report", explore: "Explore" };

/** @type {Overview | null} */
let overview = null;
/** Why the last question about the run had no answer. */
let trouble = "";
let shownTab = "";
/** How far down the reader was in each tab. @type {Map<string, number>} */
const scrolled = new Map();

function currentTab() {
  return Object.keys(TABS).find((tab) => tab === currentView().view) ?? Object.keys(TABS)[0];
}

/** @param {Overview} overview */
function stateOf(overview) {
  const [{ done, total }, left] = [wholeTally(overview), overview.activity?.seconds_left];
  const share = `${grouped(done)} of ${grouped(total)}`;
  if (trouble && overview.state !== "ended") return [badge("timeout", "reconnecting"), share];
  if (overview.state === "live") return [badge("running"), share, left != null && ` · about ${duration(left)} left`];
  if (overview.state === "out_of_reach") return [badge("timeout", "out of reach"), share];
  if (overview.state === "merged") return [badge("ok", "from files"), share];
  return [done < total ? badge("pending", "not running") : badge("ok", "finished"), share];
}

function notice() {
  if (overview?.state === "ended")
    return `The run has ended, and its server with it. Open its report.html, or go on here after: cutsweep web ${overview.folder}`;
  if (trouble) return `${trouble} This page keeps trying, and shows what it last knew.`;
  return overview?.note && `These are the results as last written, as the run cannot be asked: ${overview.note}`;
}

function drawHeader() {
  const links = Object.entries(TABS).map(([tab, words]) =>
    html("a", { href: linkTo({ view: tab }), "aria-current": tab === currentTab() && "page" }, words),
  );
  patch(part("header"), [
    html("h1", {}, overview?.title ?? "cutsweep"),
    html("nav", { "aria-label": "Views" }, links),
    html("p", { id: "state" }, overview && !carried && stateOf(overview)),
    html("p", { id: "notice", role: "status" }, notice()),
  ]);
  if (overview) document.title = `${overview.title} · cutsweep`;
}

/** Runs `work` again after its present run if it was called meanwhile, and never twice at once. @param {() => Promise<void>} work */
function inTurn(work) {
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

const refreshExplorer = inTurn(async () => {
  if (!overview || shownTab !== "explore") return;
  await updateExplorer(source, overview).catch((error) => {
    const isPassing = !(error instanceof Refused) && !carried && document.getElementById("explore");
    if (shownTab !== "explore" || isPassing) return;
    const way = !trouble && html("a", { href: linkTo(filteredBy({})) }, "Clear the filters");
    patch(part("view"), html("p", { class: "warning" }, reasonOf(error), " ", way));
  });
});
const refreshReport = inTurn(async () => {
  if (shownTab === "report" && !carried) await updateReport(source);
});
const refreshTrial = inTurn(async () => {
  if (overview) await updateTrial(source, overview);
});

function refresh() {
  const [tab, former] = [currentTab(), shownTab];
  if (tab !== former) {
    scrolled.set(former, scrollY);
    shownTab = tab;
    [part("report").hidden, part("view").hidden] = [tab !== "report", tab === "report"];
    part("view").replaceChildren();
  }
  placeTrial();
  drawHeader();
  if (overview && tab === "overview") patch(part("view"), overviewOf(overview));
  if (former && tab !== former) scrollTo(0, scrolled.get(tab) ?? 0);
  refreshExplorer();
  refreshReport();
  refreshTrial();
}

const poll = inTurn(async () => {
  try {
    const former = overview;
    overview = await source.overview();
    trouble = "";
    // Another build has taken the server's place.
    if (former && former.build !== overview.build) location.reload();
  } catch (error) {
    trouble = reasonOf(error);
  }
  refresh();
});

function keepPolling() {
  poll();
  if (!carried) setTimeout(keepPolling, document.hidden ? SLOW_POLL : POLL);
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
