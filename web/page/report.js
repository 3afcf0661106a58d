// The report. Its HTML is made in Rust, for both pages; here it is kept up to date, and its rows lead to their trials.

/** @import { DataSource, Overview } from "./types.js" */
import { follow } from "./charts/marks.js";
import { connection } from "./connection.js";
import { byId, html, on, patch, toast } from "./dom.js";
import { reasonOf } from "./format.js";
import { endedIn } from "./overview.js";
import { keepingPlace } from "./place.js";
import { save, saveSvg } from "./share.js";
import { go } from "./view.js";

/** The report on the live page. @type {{version: number, ended: number} | null} */
let shownReport = null;

/** If the report is from an earlier state of the run, how many trials had ended then. @param {Overview} overview */
export function reportLag({ version, activity, progress }) {
  if (!shownReport || shownReport.version >= version) return null;
  const ended = progress.sweeps.reduce((sum, sweep) => sum + endedIn(sweep.counts), 0);
  return activity && shownReport.ended === ended ? null : shownReport.ended;
}

/** Says whether there was a new one. @param {DataSource} source */
export async function updateReport(source) {
  /** The header tells of any trouble once there is a report to keep. @param {string} words */
  const say = (words) =>
    !document.getElementById("provenance") && patch(byId("report"), html("p", { class: "notes" }, words));
  const working = "Working out the report. While results pour in, it comes when the run next writes its files.";
  if (!byId("report").hasChildNodes()) say(working);
  const report = await source.report(shownReport?.version ?? null).catch((error) => void say(reasonOf(error)));
  if (report === null) say(working);
  if (!report) return false;
  shownReport = { version: report.version, ended: report.ended };
  const nodes = [...new DOMParser().parseFromString(report.html, "text/html").body.childNodes];
  keepingPlace(byId("report"), () => patch(byId("report"), nodes));
  return true;
}

/** @param {Element} row */
function openRow(row) {
  follow(row, JSON.parse(row.getAttribute("data-where") ?? "null"));
}

export function listenToReport() {
  on("click", "tr[data-where]", (row) => getSelection()?.isCollapsed && openRow(row));
  on("keydown", "tr[data-where]", (row, event) => {
    const next = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling }[event.key];
    if (event.key === "Enter") openRow(row);
    if (next instanceof HTMLElement) {
      event.preventDefault();
      next.focus();
    }
  });
  on("click", "#report a[data-trial]", (link, event) => {
    event.preventDefault();
    go({ trial: link.getAttribute("data-trial") ?? "" });
  });
  // The address holds the view, and so cannot name a place in it.
  on("click", "#report a[href^='#']:not([data-trial])", (link, event) => {
    event.preventDefault();
    document.getElementById(link.getAttribute("href")?.slice(1) ?? "")?.scrollIntoView();
  });
  on("click", "[data-table-file]", (button) => {
    const name = button.getAttribute("data-table-file") ?? "";
    connection.source.file(`tables/${name}`).then(
      (text) => save(name, text),
      (error) => toast(reasonOf(error)),
    );
  });
  on("click", "[data-figure-file]", (button) => {
    const picture = button.closest("figure")?.querySelector(".plot svg");
    if (picture) saveSvg(button.getAttribute("data-figure-file") ?? "", picture);
  });
}
