// A trial's metrics against its steps, or against the depth of its search.

/** @import { Curve, Mark } from "./types.js" */
import { COLORS } from "./charts/colors.js";
import { axes, fine, footOf, label, marginOf, marker, plot } from "./charts/plot.js";
import { extent, numbers } from "./charts/scale.js";
import { html, svg } from "./dom.js";
import { rounded } from "./format.js";

const HEIGHT = 150;

/** The line has a gap wherever the metric was NaN or infinite, and a cross at the top marks that. @param {Curve} curve @param {number} width */
function curveOf({ x, y, points }, width) {
  const [across, up] = [0, 1].map((side) => {
    const own = points.flatMap((point) => point[side] ?? []);
    return numbers(extent(own) ?? [0, 1], { isWhole: own.every(Number.isInteger) });
  });
  const box = {
    left: marginOf(up),
    top: 8,
    width: width - marginOf(up) - 14,
    height: HEIGHT - 8 - footOf(across, width),
  };
  /** @type {Mark[]} */
  const marks = points.map(([step, value]) => [
    fine(box.left + box.width * (across.place(step) ?? 0)),
    fine(box.top + box.height * (1 - (up.place(value) ?? 1))),
    `${x}: ${rounded(step)}\n${y}: ${value === null ? "NaN or infinite" : rounded(value)}`,
    null,
  ]);
  const hasValue = (/** @type {number} */ index) => points[index]?.[1] != null;
  const strokes = marks.map(([left, top], index) =>
    hasValue(index) ? `${hasValue(index - 1) ? "L" : "M"}${left} ${top}` : "",
  );
  const parts = [
    axes(box, across, up, x, y),
    svg("path", { d: strokes.join(""), fill: "none", stroke: COLORS[0], "stroke-width": 2 }),
  ];
  for (const [index, [left, top]] of marks.entries()) {
    if (!hasValue(index)) parts.push(label(left, top + 4, "×", { fill: COLORS[1], "font-size": 14 }));
    else if (!hasValue(index + 1)) parts.push(marker(left, top, { color: COLORS[0], marker: 0 }));
  }
  const firstGap = points.find(([, value]) => value === null);
  const note = firstGap && html("p", { class: "notes" }, `× NaN or infinite, first at ${x} ${rounded(firstGap[0])}`);
  return html("div", {}, plot(`${y} against ${x}`, [width, HEIGHT], parts, marks), note);
}

/** @param {Curve[]} curves @param {number} room */
export function curvesOf(curves, room) {
  const width = Math.floor(room >= 440 && curves.length > 1 ? room / 2 : room);
  return html("div", { class: "curves" }, ...curves.map((curve) => curveOf(curve, width)));
}
