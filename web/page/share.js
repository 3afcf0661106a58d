// Exports a view: as a report's item, as text on the clipboard, or as a file.

/** @import { Choices } from "./types.js" */

import { html, on, svg, toast } from "./dom.js";
import { filtersInWords } from "./filters.js";
import { shortened } from "./format.js";

/** YAML's flow style, with quotes only where they are needed. @param {unknown} value @returns {string} */
function yaml(value) {
  if (Array.isArray(value)) return `[${value.map(yaml).join(", ")}]`;
  if (value && typeof value === "object") {
    const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
    return `{${entries.map(([key, inner]) => `${yaml(key)}: ${yaml(inner)}`).join(", ")}}`;
  }
  const isWord = typeof value === "string" && /^[A-Za-z_][\w.-]*$/.test(value);
  return isWord && !/^(true|false|null|yes|no|on|off|nan|inf|infinity)$/i.test(value) ? value : JSON.stringify(value);
}

/** The item of a `report:` block that draws this scatter plot. @param {Choices} choices @param {string[]} statuses those of its marks */
export function reportItem(choices, statuses) {
  const { x, y, color, facet, isLog, query } = choices;
  const filters = filtersInWords(choices).map(({ words }) => words);
  // An item draws only the trials that are ok, unless it names others.
  const where = { ...(statuses.some((own) => own !== "ok") && { status: [...new Set(statuses)] }), ...query.where };
  const item = {
    type: "scatter",
    title: filters.length ? `${y.label} by ${x.label}, for ${filters.join("; ")}` : undefined,
    x: x.name,
    y: y.name,
    color: color?.name,
    panels: facet?.name,
    log: Object.keys(isLog).filter((side) => (side === "x" ? isLog.x : isLog.y)),
    where: Object.keys(where).length ? where : undefined,
  };
  return `- ${yaml(item)}`;
}

/** @param {string} name @param {string} text */
export function save(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  /** @type {HTMLElement} */ (html("a", { href, download: name })).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Saves a plot on white, whatever the page's theme. @param {string} name @param {Element} picture */
export function saveSvg(name, picture) {
  const copy = /** @type {Element} */ (picture.cloneNode(true));
  copy.prepend(svg("rect", { width: "100%", height: "100%", fill: "#FFFFFF" }));
  // XML cannot hold control characters.
  save(name, new XMLSerializer().serializeToString(copy).replace(/\p{Cc}/gu, " "));
}

/** @param {string} text */
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    toast(`Copied: ${shortened(text, 160)}`);
  } catch {
    // Browsers have no clipboard for a page that is neither local nor encrypted.
    prompt("Copy this:", text);
  }
}

/** @param {string} words @param {string} text */
export function copyButton(words, text) {
  return html("button", { type: "button", "data-copy": text }, words);
}

export function listenToCopies() {
  on("click", "[data-copy]", (button) => copy(button.getAttribute("data-copy") ?? ""));
}
