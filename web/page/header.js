// The header, which says which state of the run is on the screen.

/** @import { Overview } from "./types.js" */
import { connection, currentDoubt } from "./connection.js";
import { byId, html, patch } from "./dom.js";
import { badge, counted, duration, grouped } from "./format.js";
import { wholeTally } from "./overview.js";
import { reportLag } from "./report.js";
import { linkTo } from "./view.js";

const RESUME = "To go on, give the command that started it again.";

/** Each state's look and words. @type {Record<Overview["state"], [string, string]>} */
const BADGES = {
  live: ["running", "running"],
  finishing: ["running", "writing its results"],
  finished: ["ok", "finished"],
  stopped: ["stopped", "stopped"],
  killed: ["failed", "killed"],
  failed: ["failed", "failed"],
  merged: ["ok", "from files"],
  out_of_reach: ["timeout", "out of reach"],
};

/** @param {Overview} overview @param {string} tab @param {string} doubt */
function stateOf(overview, tab, doubt) {
  const { done, total } = wholeTally(overview);
  const left = doubt ? null : overview.activity?.seconds_left;
  const lag = tab === "report" ? reportLag(overview) : null;
  return [
    doubt ? badge("timeout", "no answer") : badge(...BADGES[overview.state]),
    `${grouped(done)} of ${grouped(total)}`,
    left != null && ` · about ${duration(left)} left`,
    lag !== null && html("strong", { id: "lag" }, ` · this report is from earlier, with ${counted(lag, "trial")}`),
  ];
}

/** @param {Overview} overview */
function explanation({ state, note }) {
  if (state === "stopped") return `The run has stopped with trials left. ${note ? `Resume with: ${note}` : RESUME}`;
  if (state === "killed") return `The run was killed, and its results so far are safe. ${RESUME}`;
  if (state === "failed") return `The run has failed: ${note}`;
  if (state === "out_of_reach") return `These are the results as last written, as the run cannot be asked: ${note}`;
  return "";
}

/** @param {string} doubt */
function noticeOf(doubt) {
  const { overview, answeredAt } = connection;
  if (doubt) return `${doubt} This page keeps trying, and shows what it knew at ${answeredAt.toLocaleTimeString()}.`;
  if (!overview) return "";
  const way =
    overview.is_leaving && `These are its last results. For logs, curves and files: cutsweep web ${overview.folder}`;
  return [explanation(overview), way].filter(Boolean).join("\n");
}

/** @param {Record<string, string>} tabs each with its words @param {string} current */
export function drawHeader(tabs, current) {
  const { overview } = connection;
  const links = Object.entries(tabs).map(([tab, words]) =>
    html("a", { href: linkTo({ view: tab }), "aria-current": tab === current && "page" }, words),
  );
  const doubt = currentDoubt();
  const notice = noticeOf(doubt);
  const isCalm = !doubt && overview?.state === "finished";
  patch(byId("header"), [
    html("h1", {}, overview?.title ?? document.querySelector("h1")?.textContent),
    html("nav", { "aria-label": "Views" }, links),
    html("p", { id: "state" }, overview && stateOf(overview, current, doubt)),
  ]);
  patch(byId("notice"), notice && html("p", { class: isCalm ? "notes" : "warning" }, notice));
  if (overview) document.title = `${overview.title} · cutsweep`;
}
