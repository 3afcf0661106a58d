// The report. Its HTML is made in Rust, for both pages; here it is kept up to date, and its rows lead to their trials.

/** @import { DataSource } from "./types.js" */

import { follow } from "./charts/marks.js";
import { byId, html, on, patch, toast } from "./dom.js";
import { reasonOf } from "./format.js";
import { reportFile } from "./server.js";
import { save } from "./share.js";
import { go } from "./view.js";

/** @type {number | null} */
let version = null;

/** @param {DataSource} source */
export async function updateReport(source) {
  /** The header tells of any trouble once there is a report to keep. @param {string} words */
  const say = (words) => version === null && patch(byId("report"), html("p", { class: "notes" }, words));
  const working = "Working out the report. While results pour in, it comes when the run next writes its files.";
  if (!byId("report").hasChildNodes()) say(working);
  const report = await source.report(version).catch((error) => void say(reasonOf(error)));
  if (report === null) say(working);
  if (!report) return;
  version = report.version;
  const nodes = [...new DOMParser().parseFromString(report.html, "text/html").body.childNodes];
  keepingPlace(() => patch(byId("report"), nodes));
}

/**
 * Browsers do not all hold the page still when something grows above what the reader sees.
 * @param {() => void} change
 */
function keepingPlace(change) {
  const isInView = (/** @type {Element | null} */ element) => {
    if (!element || !byId("report").contains(element)) return false;
    const { top, bottom } = element.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  };
  const candidates = [document.activeElement, document.elementFromPoint(innerWidth / 2, innerHeight / 2)];
  const anchor = scrollY > 0 ? candidates.find(isInView) : null;
  const before = anchor?.getBoundingClientRect().top ?? 0;
  change();
  if (anchor?.isConnected) scrollBy(0, anchor.getBoundingClientRect().top - before);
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
  // The server has no files, only answers.
  on("click", ".live .files a", (link, event) => {
    event.preventDefault();
    const path = link.getAttribute("href") ?? "";
    reportFile(path).then(
      (text) => save(path.slice(path.indexOf("/") + 1), text),
      (error) => toast(reasonOf(error)),
    );
  });
}
