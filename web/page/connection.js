// What the page knows of its run, and how far that can be trusted. When the run ends, the page keeps its last results.

/** @import { DataSource, Overview } from "./types.js" */
import { embedded } from "./embedded.js";
import { reasonOf } from "./format.js";
import { runEnd, server } from "./server.js";

const POLL_MILLIS = 400;
const POLLS_SKIPPED_WHILE_HIDDEN = 2;
/** A question that is open for longer counts as unanswered. */
const PATIENCE_MILLIS = 4000;

export const connection = {
  /** @type {DataSource} */
  source: server,
  /** @type {Overview | null} */
  overview: null,
  /** Why the last question had no answer. */
  error: "",
  answeredAt: new Date(),
  /** When the open question was asked. @type {number | null} */
  askedAt: null,
};

/** Why what the page shows may be out of date, if it may. The last results of a run never are. */
export function currentDoubt() {
  const { overview, error, askedAt } = connection;
  if (overview?.is_leaving) return "";
  const isOverdue = askedAt !== null && performance.now() - askedAt > PATIENCE_MILLIS;
  return error || (isOverdue ? "There is no answer: the run may be suspended, or the tunnel stalled." : "");
}

async function askForNews() {
  const former = connection.overview;
  // To work out results for nobody would slow the run.
  if (document.hidden && former && !(await runEnd.isNow())) return;
  const overview = await server.overview();
  // Another build has taken the server's place, and has just proved that it knows the secret.
  if (former && former.build !== overview.build) location.reload();
  if (!overview.is_leaving) connection.source = server;
  else if (connection.source === server || former?.version !== overview.version) {
    const last = await runEnd.results();
    connection.source = embedded(last.embedded, last.report);
    runEnd.sayFarewell();
  }
  connection.overview = overview;
}

/** Keeps asking, and calls `onNews` a few times a second. @param {() => void} onNews */
export function followRun(onNews) {
  async function poll() {
    if (connection.askedAt !== null) return onNews();
    connection.askedAt = performance.now();
    try {
      await askForNews();
      [connection.error, connection.answeredAt] = ["", new Date()];
    } catch (error) {
      connection.error = reasonOf(error);
    }
    connection.askedAt = null;
    onNews();
  }
  // In a hidden tab the page's own timers run once a minute, and a worker's as they should.
  const ticks = `let count = 0; setInterval(() => postMessage(++count), ${POLL_MILLIS});`;
  const clock = new Worker(URL.createObjectURL(new Blob([ticks], { type: "text/javascript" })));
  clock.onmessage = ({ data }) => (!document.hidden || data % (POLLS_SKIPPED_WHILE_HIDDEN + 1) === 0) && poll();
  // Browsers do not freeze a tab that holds a lock.
  navigator.locks?.request("cutsweep", { mode: "shared" }, () => new Promise(() => {}));
  document.addEventListener("visibilitychange", poll);
  addEventListener("pagehide", runEnd.sayFarewell);
  poll();
}
