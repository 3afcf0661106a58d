// Making elements, and bringing those on the page up to date. Text only ever becomes text nodes and attributes.

/** @import { Attributes, Child } from "./types.js" */

/** @param {Child} child @returns {Node[]} */
function nodesOf(child) {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  if (!child) return [];
  return [typeof child === "string" ? document.createTextNode(child) : child];
}

/** @param {Element} element @param {Attributes} attributes @param {Child[]} children */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

/** @param {string} tag @param {Attributes} attributes @param {...Child} children */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {...Child} children */
export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** One of the elements that `page.html` has. @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** What tells an element from its siblings wherever it stands among them, if anything. @param {Node} node */
function keyOf(node) {
  return node instanceof Element && (node.id || node.getAttribute("data-key") || node.getAttribute("data-where"));
}

/**
 * Gives `parent` these children, and changes as little as it can: focus, selections and scroll positions stay.
 * @param {Element} parent @param {Child} children
 */
export function patch(parent, children) {
  const focused = document.activeElement;
  patchChildren(parent, nodesOf(children));
  // An element loses the focus when it moves.
  const canFocus = focused instanceof HTMLElement || focused instanceof SVGElement;
  if (canFocus && focused.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

/** @param {Element} parent @param {Node[]} children */
function patchChildren(parent, children) {
  const wanted = new Set(children.map(keyOf));
  /** @type {Map<unknown, Node>} */
  const keyed = new Map();
  for (const old of [...parent.childNodes].filter(keyOf)) {
    if (wanted.has(keyOf(old))) keyed.set(keyOf(old), old);
    else old.remove();
  }
  /** @type {Node | null} */
  let current = parent.firstChild;
  for (const fresh of children) {
    const twin = keyOf(fresh) ? keyed.get(keyOf(fresh)) : current && !keyOf(current) && current;
    keyed.delete(keyOf(fresh));
    if (!twin || twin.nodeName !== fresh.nodeName) {
      parent.insertBefore(fresh, current);
      continue;
    }
    // What has no key and stands before an element that has one is no longer wanted there.
    while (current && current !== twin && !keyOf(current)) current = removed(current);
    if (twin === current) current = twin.nextSibling;
    else parent.insertBefore(twin, current);
    update(twin, fresh);
  }
  while (current) current = removed(current);
}

/** Removes a node, and gives the next. @param {Node} node */
function removed(node) {
  const next = node.nextSibling;
  node.parentNode?.removeChild(node);
  return next;
}

/** @param {Node} old @param {Node} fresh */
function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old instanceof CharacterData && fresh instanceof CharacterData) {
    // Adding to a log keeps what the reader has selected in it.
    if (fresh.data.startsWith(old.data)) old.appendData(fresh.data.slice(old.length));
    else old.data = fresh.data;
  } else if (old instanceof Element && fresh instanceof Element) {
    const wanted = "value" in fresh ? fresh.value : null;
    for (const name of old.getAttributeNames()) {
      if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    patchChildren(old, [...fresh.childNodes]);
    // Once a control has been used, it no longer follows its attributes.
    if (old instanceof HTMLInputElement) old.checked = old.defaultChecked;
    if (old instanceof HTMLInputElement || old instanceof HTMLSelectElement) old.value = String(wanted);
  }
}

/**
 * Handles an event for all present and future elements that match.
 * @template {keyof DocumentEventMap} Type
 * @param {Type} type @param {string} selector @param {(element: Element, event: DocumentEventMap[Type]) => void} handle
 */
export function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target instanceof Element ? event.target.closest(selector) : null;
    if (element) handle(element, event);
  });
}

/** A table that scrolls sideways if it must. @param {Child[]} headings @param {Child[][]} rows @param {string[]} [keys] those of the rows */
export function simpleTable(headings, rows, keys = []) {
  /** @param {string} tag @param {Child[]} cells @param {string} [key] */
  const row = (tag, cells, key) => html("tr", { "data-key": key }, ...cells.map((cell) => html(tag, {}, cell)));
  const body = html("tbody", {}, ...rows.map((cells, index) => row("td", cells, keys[index])));
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, row("th", headings)), body));
}

let toastTimer = 0;

/** Shows a message for a few seconds. @param {string} text */
export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), 6000);
}
