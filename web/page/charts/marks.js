// Tooltips for the marks of any plot, and the way from a mark to its trials, by pointer and by keyboard.

/** @import { Filter, Mark } from "../types.js" */

import { byId, on, svg } from "../dom.js";
import { exploring, go } from "../view.js";

/** How near the pointer has to come to a point and to a line, in the plot's pixels. */
const REACH = 24;
const REACH_OF_LINE = 8;

const highlight = svg("svg", { id: "highlight", "aria-hidden": "true" });
/** @type {{text: string | null, marks: Mark[]}} */
let parsed = { text: null, marks: [] };
/** The mark that the keyboard is on. */
let position = -1;

/** @param {Element} plot */
function marksOf(plot) {
  const text = plot.getAttribute("data-marks");
  if (text !== parsed.text) parsed = { text, marks: JSON.parse(text ?? "[]") };
  return parsed.marks;
}

/** From a plot's pixels to the window's. @param {Element} plot */
function toWindow(plot) {
  return plot.querySelector("svg")?.getScreenCTM() ?? new DOMMatrix();
}

/** The pointer's distance from a mark, as a share of the reach. @param {Mark} mark @param {DOMPoint} pointer */
function distance([x, y, , , corners], pointer) {
  if (!corners) return Math.hypot(x - pointer.x, y - pointer.y) / REACH;
  const next = corners.findIndex((corner) => corner[0] >= pointer.x);
  if (next < 1) return Infinity;
  const [x0, y0] = corners[next - 1];
  const [x1, y1] = corners[next];
  return Math.abs(y0 + ((y1 - y0) * (pointer.x - x0)) / (x1 - x0) - pointer.y) / REACH_OF_LINE;
}

/** @param {Element} plot @param {MouseEvent} event */
function nearest(plot, event) {
  if (event.target instanceof Element && event.target.closest("[data-axis]")) return null;
  const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(toWindow(plot).inverse());
  let [best, least] = [/** @type {Mark | null} */ (null), 1];
  for (const mark of marksOf(plot)) {
    const own = distance(mark, pointer);
    if (own <= least) [best, least] = [mark, own];
  }
  return best;
}

function hide() {
  byId("tooltip").hidden = true;
  highlight.replaceChildren();
  document.body.classList.remove("pointing");
}

/** @param {Element} plot @param {Mark} mark @param {{x: number, y: number}} [pointer] */
function show(plot, [x, y, text, link, corners], pointer) {
  /** @param {number[]} pixel */
  const placed = (pixel) => new DOMPoint(...pixel).matrixTransform(toWindow(plot));
  const centre = placed([x, y]);
  const points = corners?.map(placed).map((point) => `${point.x},${point.y}`);
  highlight.replaceChildren(
    points ? svg("polyline", { points: points.join(" ") }) : svg("circle", { cx: centre.x, cy: centre.y, r: 7 }),
  );
  const tooltip = byId("tooltip");
  const at = (corners && pointer) || centre;
  tooltip.textContent = text;
  tooltip.hidden = false;
  const fitsRight = at.x + 14 + tooltip.offsetWidth < document.documentElement.clientWidth;
  tooltip.style.left = `${Math.max(4, fitsRight ? at.x + 14 : at.x - 14 - tooltip.offsetWidth)}px`;
  tooltip.style.top = `${Math.max(4, Math.min(at.y + 12, innerHeight - tooltip.offsetHeight - 4))}px`;
  document.body.classList.toggle("pointing", link !== null);
}

/** Opens a trial, or lists the trials of an average. @param {Element} origin @param {string | Filter | null} link */
export function follow(origin, link) {
  hide();
  if (typeof link === "string") go({ trial: link });
  else if (typeof link?.sweep === "string") {
    // In an item over several sweeps, each has nulls for the parameters of the others.
    const own = Object.entries(link).filter(([name, value]) => name !== "sweep" && value !== null);
    go(exploring(link.sweep, Object.fromEntries(own)));
  } else if (link) go(exploring(origin.closest("[data-sweep]")?.getAttribute("data-sweep") ?? "", link));
}

export function listenToMarks() {
  document.body.append(highlight);
  on("pointermove", ".plot", (plot, event) => {
    const mark = event.buttons ? null : nearest(plot, event);
    if (mark) show(plot, mark, event);
    else hide();
  });
  let pressed = { x: 0, y: 0 };
  on("pointerdown", ".plot", (_, event) => {
    pressed = event;
  });
  on("click", ".plot", (plot, event) => {
    // A drag that has missed its axis is no click.
    if (Math.hypot(event.x - pressed.x, event.y - pressed.y) < REACH_OF_LINE)
      follow(plot, nearest(plot, event)?.[3] ?? null);
  });
  on("keydown", ".plot", (plot, event) => {
    if (event.target !== plot) return;
    const marks = marksOf(plot).toSorted((a, b) => a[0] - b[0] || b[1] - a[1]);
    /** @type {Record<string, number>} */
    const steps = { ArrowRight: 1, ArrowLeft: -1, PageDown: 20, PageUp: -20, End: Infinity, Home: -Infinity };
    if (event.key in steps && marks.length) {
      event.preventDefault();
      position = Math.max(0, Math.min(marks.length - 1, position + steps[event.key]));
      show(plot, marks[position]);
    } else if (event.key === "Enter") follow(plot, marks[position]?.[3] ?? null);
    else if (event.key === "Escape") hide();
  });
  on("pointerout", ".plot", hide);
  on("focusout", ".plot", () => {
    position = -1;
    hide();
  });
  document.addEventListener("scroll", hide, true);
}
