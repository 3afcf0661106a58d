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

/** @param {Node} node */
function idOf(node) {
  return node instanceof Element ? node.id : "";
}

/**
 * Gives `parent` these children, and changes as little as it can: focus, selections and scroll positions stay.
 * @param {Element} parent @param {Child} children
 */
export function patch(parent, children) {
  let current = parent.firstChild;
  for (const fresh of nodesOf(children)) {
    let twin = current;
    while (twin && idOf(fresh) && idOf(twin) !== idOf(fresh)) twin = twin.nextSibling;
    if (!twin || twin.nodeName !== fresh.nodeName || idOf(twin) !== idOf(fresh)) {
      parent.insertBefore(fresh, current);
      continue;
    }
    removeFrom(current, twin);
    current = twin.nextSibling;
    update(twin, fresh);
  }
  removeFrom(current, null);
}

/** @param {ChildNode | null} first @param {ChildNode | null} end */
function removeFrom(first, end) {
  for (let node = first; node && node !== end; ) {
    const next = node.nextSibling;
    node.remove();
    node = next;
  }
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
    patch(old, [...fresh.childNodes]);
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

/** A table that scrolls sideways if it must. @param {Child[]} headings @param {Child[][]} rows @param {string} [name] */
export function simpleTable(headings, rows, name) {
  /** @param {string} tag @param {Child[]} cells */
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const body = html("tbody", {}, ...rows.map((cells) => row("td", cells)));
  return html("div", { class: "scroll" }, html("table", { class: name }, html("thead", {}, row("th", headings)), body));
}

let toastTimer = 0;

/** Shows a message for a few seconds. @param {string} text */
export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), 6000);
}
