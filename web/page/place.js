// The reader's place in each view. It outlasts an update, a visit to another view, and a reload.

/** How far down the reader was in each view. @type {Record<string, number>} */
const scrolled = { ...history.state?.scrolled };
/** The view whose place is yet to be restored, as it is still being filled. */
let awaited = "";

/** @param {string} view */
export function rememberPlace(view) {
  if (view && view !== awaited) scrolled[view] = scrollY;
}

/** @param {string} view */
export function awaitPlace(view) {
  awaited = view;
}

/** To be called whenever the view has been drawn. @param {string} view */
export function restorePlace(view) {
  if (view !== awaited) return;
  awaited = "";
  scrollTo(0, scrolled[view] ?? 0);
}

/**
 * Browsers do not all hold the page still when something grows above what the reader sees.
 * @param {Element} part @param {() => void} change
 */
export function keepingPlace(part, change) {
  const isInView = (/** @type {Element | null} */ element) => {
    if (!element || !part.contains(element)) return false;
    const { top, bottom } = element.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  };
  const candidates = [document.activeElement, document.elementFromPoint(innerWidth / 2, innerHeight / 2)];
  const anchor = scrollY > 0 ? candidates.find(isInView) : null;
  const before = anchor?.getBoundingClientRect().top ?? 0;
  change();
  if (anchor?.isConnected) scrollBy(0, anchor.getBoundingClientRect().top - before);
}

/** @param {() => string} shownView */
export function keepPlaceOverReloads(shownView) {
  history.scrollRestoration = "manual";
  addEventListener("beforeunload", () => {
    rememberPlace(shownView());
    history.replaceState({ scrolled }, "");
  });
}
