// Starts either page, and keeps what it shows up to date.

import { listenToMarks } from "./charts/marks.js";
import { listenToBrushes } from "./charts/parallel.js";
import { connection, currentDoubt, followRun } from "./connection.js";
import { byId, html, patch } from "./dom.js";
import { embedded } from "./embedded.js";
import { listenToExplorer, updateExplorer } from "./explore.js";
import { listenToFilters } from "./filters.js";
import { reasonOf } from "./format.js";
import { drawHeader } from "./header.js";
import { overviewOf } from "./overview.js";
import { awaitPlace, keepPlaceOverReloads, rememberPlace, restorePlace } from "./place.js";
import { listenToReport, reportLag, updateReport } from "./report.js";
import { Refused } from "./server.js";
import { listenToCopies } from "./share.js";
import { listenToTable } from "./table.js";
import { placeTrial, updateTrial } from "./trial.js";
import { currentView, filteredBy, go, linkTo } from "./view.js";

/** What `report.html` has within it. The live page has none. */
const ownTrials = JSON.parse(document.getElementById("trials")?.textContent ?? "null");
/** @type {Record<string, string>} */
const TABS = { ...(!ownTrials && { overview: "Overview" }), report: "Report", explore: "Explore" };

let shownTab = "";

function currentTab() {
  return Object.keys(TABS).find((tab) => tab === currentView().view) ?? Object.keys(TABS)[0];
}

/** The names of the sweeps, and what changes whenever their results or their source do. */
function results() {
  const { overview } = connection;
  const sweeps = /** @type {{name: string}[]} */ (ownTrials?.sweeps ?? overview?.progress.sweeps ?? []);
  return { sweeps: sweeps.map(({ name }) => name), version: [overview?.version, overview?.is_leaving] };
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
  if (!results().sweeps.length || shownTab !== "explore") return;
  try {
    await updateExplorer(connection.source, results());
    if (document.getElementById("explore")) restorePlace("explore");
  } catch (error) {
    // The header tells of a server that is away.
    const isTransient = !(error instanceof Refused) && !ownTrials && document.getElementById("explore");
    if (shownTab !== "explore" || isTransient) return;
    const way = !currentDoubt() && html("a", { href: linkTo(filteredBy({})) }, "Clear the filters");
    patch(byId("view"), html("p", { class: "warning" }, reasonOf(error), " ", way));
  }
});

const refreshReport = serialized(async () => {
  if (shownTab !== "report") return;
  if (await updateReport(connection.source)) drawState();
  if (document.getElementById("provenance")) restorePlace("report");
});

const refreshTrial = serialized(async () => {
  if (results().sweeps.length) await updateTrial(connection.source, results().version, connection.overview?.activity);
});

function drawState() {
  const { overview } = connection;
  drawHeader(TABS, shownTab);
  // While a run is live, its report is always a little behind. Once it has ended, an earlier one must not be read.
  byId("report").classList.toggle("outdated", Boolean(overview && !overview.activity && reportLag(overview) !== null));
}

function refresh() {
  const [tab, { overview }] = [currentTab(), connection];
  if (tab !== shownTab) {
    rememberPlace(shownTab);
    awaitPlace(tab);
    shownTab = tab;
    [byId("report").hidden, byId("view").hidden] = [tab !== "report", tab === "report"];
    byId("view").replaceChildren();
  }
  placeTrial();
  drawState();
  if (overview && tab === "overview") {
    // What ran a while ago, and the time that was left then, say nothing about now.
    patch(byId("view"), overviewOf(currentDoubt() ? { ...overview, activity: null } : overview));
    restorePlace(tab);
  }
  refreshExplorer();
  refreshReport();
  refreshTrial();
}

listenToMarks();
listenToReport();
listenToExplorer();
listenToFilters();
listenToBrushes();
listenToTable();
listenToCopies();
keepPlaceOverReloads(() => shownTab);
addEventListener("hashchange", refresh);
addEventListener("resize", refresh);
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && currentView().trial) go({ trial: undefined });
});
document.body.classList.add("scripted");
if (ownTrials) connection.source = embedded(ownTrials, null);
else followRun(refresh);
refresh();
