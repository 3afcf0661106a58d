// The overview: how far each sweep is, what went wrong, and what the workers and jobs are doing.

/** @import { Activity, Child, Counts, Overview, Race, SweepProgress } from "./types.js" */

import { html, simpleTable, svg } from "./dom.js";
import { badge, counted, duration, grouped, STATUSES, shortId } from "./format.js";
import { exploring, linkTo } from "./view.js";

const PENDING = STATUSES.indexOf("pending");

/** The trials that a search has yet to choose are pending too. @param {Counts} counts @param {number} toChoose */
function tally(counts, toChoose) {
  const all = counts.map((count, status) => (status === PENDING ? count + toChoose : count));
  const total = all.reduce((sum, count) => sum + count, 0);
  return { all, total, done: total - all[PENDING] };
}

/** @param {Overview} overview */
export function wholeTally({ progress, activity }) {
  const sweeps = activity?.sweeps ?? progress.sweeps;
  return tally(
    progress.counts,
    sweeps.reduce((sum, sweep) => sum + sweep.to_choose, 0),
  );
}

/** @param {Counts} counts */
export function endedIn(counts) {
  return tally(counts, 0).done;
}

/** @param {string} title @param {Child} content */
function card(title, content) {
  const id = title.toLowerCase().replaceAll(" ", "-");
  return html("section", { class: "card", id }, html("h2", {}, title), content);
}

/** @param {number} all @param {unknown[]} listed */
function more(all, listed) {
  return all > listed.length && html("p", { class: "notes" }, `And ${grouped(all - listed.length)} more.`);
}

/** @param {string} id */
function trialLink(id) {
  return html("a", { href: linkTo({ trial: shortId(id) }), class: "id" }, shortId(id));
}

/** @param {Overview} overview */
function tiles(overview) {
  /** @param {string} figure @param {string} words @param {boolean} [isAlarm] */
  const tile = (figure, words, isAlarm) =>
    html("div", { class: "card tile" }, html("strong", { class: isAlarm && "alarm" }, figure), words);
  const { all, total, done } = wholeTally(overview);
  const { activity } = overview;
  const [, stopped, timeout, outOfMemory, failed, crashed] = all;
  const left = activity?.seconds_left;
  return html(
    "div",
    { class: "tiles", id: "tiles" },
    tile(grouped(done), `of ${counted(total, "trial")} done`),
    activity && tile(left == null ? "–" : `~${duration(left)}`, left == null ? "time left is not known yet" : "left"),
    activity && tile(grouped(activity.running_count), `running on ${counted(activity.slots, "slot")}`),
    tile(grouped(failed + crashed), "failed or crashed", failed + crashed > 0),
    tile(grouped(timeout + outOfMemory), "hit a limit"),
    stopped > 0 && tile(grouped(stopped), "stopped early"),
  );
}

/** @param {Race} race */
function raceInWords({ settings, leaders, trials_of_leader }) {
  const lead = `${grouped(leaders)} ${leaders === 1 ? "has" : "have"} come furthest, with ${counted(trials_of_leader, "trial")}`;
  return `The race has tried ${counted(settings, "setting")}. ${lead}.`;
}

/** @param {SweepProgress} sweep @param {Activity | null} activity */
function progressOf(sweep, activity) {
  const live = activity?.sweeps.find(({ name }) => name === sweep.name);
  const { all, total, done } = tally(sweep.counts, live?.to_choose ?? sweep.to_choose);
  const pieces = /** @type {Child[]} */ ([]);
  const counts = /** @type {Child[]} */ ([]);
  let before = 0;
  for (const [index, status] of STATUSES.entries()) {
    if (!all[index]) continue;
    const [x, width] = [before, all[index]].map((count) => `${(100 * count) / total}%`);
    pieces.push(svg("rect", { x, width, height: "100%", class: status }));
    const words = `${grouped(all[index])} ${status.replaceAll("_", " ")}`;
    counts.push(html("a", { href: linkTo(exploring(sweep.name, { status })) }, badge(status, words)));
    before += all[index];
  }
  const seconds = live?.seconds_left;
  const share = `${grouped(done)} of ${grouped(total)}${seconds == null ? "" : ` · about ${duration(seconds)} left`}`;
  const name = html("a", { href: linkTo(exploring(sweep.name)) }, sweep.name);
  return html(
    "div",
    { class: "sweep" },
    html("div", { class: "spread" }, html("h3", {}, name), html("span", {}, share)),
    sweep.description && html("p", { class: "notes" }, sweep.description),
    svg("svg", { class: "bar", "aria-hidden": "true" }, pieces),
    html("div", { class: "counts" }, counts),
    sweep.race && html("p", { class: "race" }, raceInWords(sweep.race)),
    sweep.warnings.map((warning) => html("p", { class: "warning" }, warning)),
  );
}

/** @param {SweepProgress[]} sweeps */
function failures(sweeps) {
  const entries = [];
  for (const sweep of sweeps) {
    for (const { status, count, trial, error, shared, filter } of sweep.failures) {
      const trials = html("a", { href: linkTo(exploring(sweep.name, filter)) }, counted(count, "trial"));
      const where = sweeps.length > 1 && ` of ${sweep.name}`;
      const example = count > 1 ? ", such as " : ": ";
      const cause = shared.length > 0 && `, ${count > 1 ? "all " : ""}with ${shared.join(", ")}`;
      const summary = html("p", {}, badge(status), " ", trials, where, cause, example, trialLink(trial));
      entries.push(
        html(
          "div",
          { class: "failure", "data-key": JSON.stringify([sweep.name, filter]) },
          summary,
          error && html("pre", {}, error),
        ),
      );
    }
    if (sweep.more_failures) {
      entries.push(html("p", { class: "notes" }, `${sweep.name} has ${counted(sweep.more_failures, "more cause")}.`));
    }
  }
  return entries.length > 0 && card("Failures", entries);
}

/** @param {Activity} activity */
function activityCards({ waiting, running, running_count, workers, worker_count, jobs, job_count }) {
  const hasStates = running.some(({ state }) => state);
  const headings = ["trial", "time", "settings", "host", ...(hasStates ? ["so far"] : [])];
  const trials = running.map(({ id, label, host, seconds, state }) =>
    [trialLink(id), duration(seconds), label, host, state].slice(0, headings.length),
  );
  const hosts = workers.map(({ host, slots, gpus, running, job }) => [
    host,
    `${counted(running, "trial")} on ${counted(slots, "slot")}${gpus ? ` and ${counted(gpus, "GPU")}` : ""}`,
    job && `job ${job}`,
  ]);
  const batch = jobs.map(({ id, state, detail }) => [id, state, detail]);
  return [
    waiting.length > 0 && card("Waiting", html("ul", {}, ...waiting.map((reason) => html("li", {}, reason)))),
    jobs.length > 0 &&
      card("Batch jobs", [simpleTable(["job", "state", "where or why"], batch), more(job_count, jobs)]),
    card("Workers", [
      hosts.length ? simpleTable(["host", "load", ""], hosts) : html("p", {}, "None has joined."),
      more(worker_count, workers),
    ]),
    running.length > 0 &&
      card("Running", [
        simpleTable(
          headings,
          trials,
          running.map(({ id }) => id),
        ),
        more(running_count, running),
      ]),
  ];
}

/** @param {Overview} overview */
export function overviewOf(overview) {
  const { progress, activity } = overview;
  const sweeps = progress.sweeps.map((sweep) => progressOf(sweep, activity));
  const results = html("div", { class: "stack" }, card("Sweeps", sweeps), failures(progress.sweeps));
  const work = activity && html("div", { class: "stack" }, activityCards(activity));
  return html(
    "div",
    { id: "overview", class: "stack" },
    tiles(overview),
    html("div", { class: "pair" }, results, work),
  );
}
