// What the reader is looking at. It is all in the address, so a view can be shared, and Back undoes a step.

/** @import { Filter, View } from "./types.js" */

/** @returns {View} */
export function currentView() {
  return Object.fromEntries(new URLSearchParams(location.hash.includes("=") ? location.hash.slice(1) : ""));
}

/** The address of the current view with some changes; `undefined` brings a default back. @param {View} changes */
export function linkTo(changes) {
  const entries = Object.entries({ ...currentView(), ...changes }).filter(([, value]) => value !== undefined);
  return `#${new URLSearchParams(entries.length ? entries : { view: "" })}`;
}

/** @param {View} changes */
export function go(changes) {
  location.hash = linkTo(changes);
}

/** @returns {Filter} */
export function currentFilter() {
  try {
    const filter = JSON.parse(currentView().where ?? "{}");
    return filter && typeof filter === "object" && !Array.isArray(filter) ? filter : {};
  } catch {
    return {};
  }
}

/** The changes that put another filter in place. @param {Filter} filter @returns {View} */
export function filteredBy(filter) {
  return { where: Object.keys(filter).length ? JSON.stringify(filter) : undefined, offset: undefined };
}

/** The changes that show a sweep's trials. @param {string} sweep @param {Filter} [filter] @returns {View} */
export function exploring(sweep, filter = {}) {
  const choices = ["x", "y", "color", "facet", "log", "sort", "edit"];
  const forgotten = currentView().sweep === sweep ? [] : choices.map((key) => [key, undefined]);
  return { ...Object.fromEntries(forgotten), view: "explore", sweep, trial: undefined, ...filteredBy(filter) };
}
