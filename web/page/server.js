// The source of the live page: the server that it came from.

/** @import { DataSource, LastResults, Overview } from "./types.js" */

/** The server has answered, and said no. */
export class Refused extends Error {}

/** A connection that has stalled for this long is given up for a new one. */
const TIMEOUT_MILLIS = 120_000;
/** Lets a run that ends wait for this page. */
const page = Math.floor(Math.random() * 2 ** 32);

/** What this page sends in place of the secret, and what its server answers with. `src/keys.rs` says why. */
let { key, proof } = document.body.dataset;

/** @param {string} path */
function get(path) {
  return fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MILLIS) }).catch(() => {
    throw new Error("The server does not answer.");
  });
}

/** @param {object} question */
function pathOf(question) {
  return `../${key}/ask?${new URLSearchParams({ q: JSON.stringify(question) })}`;
}

/** Works out the key and the proof of whichever server has the port now. */
async function meetServer() {
  // Browsers have no hashes for a page that is neither local nor encrypted.
  if (!crypto.subtle) throw new Error("Another server has this port. If you have started it, load this page again.");
  const [instance, secret] = [await (await get("../instance")).text(), location.pathname.split("/").at(-2)];
  /** @param {string} purpose */
  async function derived(purpose) {
    const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(`${secret} ${purpose} ${instance}`));
    return Array.from(new Uint8Array(digest, 0, 16), (byte) => byte.toString(16).padStart(2, "0")).join("");
  }
  [key, proof] = await Promise.all(["key", "proof"].map(derived));
}

/** Null if the answer is not that of this run's server. @param {object} question */
async function provenAnswer(question) {
  const [path, expected] = [pathOf(question), proof];
  const response = await get(path);
  return response.headers.get("cutsweep-proof") === expected ? response : null;
}

/** @param {object} question */
async function ask(question) {
  let response = await provenAnswer(question);
  if (!response) {
    await meetServer();
    response = await provenAnswer(question);
  }
  if (!response)
    throw new Error("A stranger answers on this port. Do not load this page again: that would send it the secret.");
  if (!response.ok) throw new Refused((await response.text()) || `The server refused that (${response.status}).`);
  return response.json();
}

/** @type {DataSource & {overview(): Promise<Overview>}} */
export const server = {
  overview: () => ask({ about: "overview", page }),
  report: (known) => ask({ about: "report", known }),
  columns: (sweep) => ask({ about: "columns", sweep }),
  trials: (sweep, query) => ask({ about: "trials", sweep, query }),
  csv: (sweep, query) => ask({ about: "csv", sweep, query }),
  trial: (id) => ask({ about: "trial", id }),
  repeat: (id) => ask({ about: "repeat", id }),
  log: (id) => ask({ about: "log", id }),
  files: (id) => ask({ about: "files", id }),
  file: (name) => ask({ about: "file", name }),
  text: (id, folder, name) => ask({ about: "text", id, folder, name }),
};

/** The questions about the run's end. */
export const runEnd = {
  /** @returns {Promise<boolean>} */
  isNow: () => ask({ about: "is_leaving", page }),
  /** @returns {Promise<LastResults>} */
  results: () => ask({ about: "last_results" }),
  /** The run need not wait for this page. */
  sayFarewell: () => void fetch(pathOf({ about: "farewell", page }), { keepalive: true }).catch(() => null),
};

/**
 * Keeps the last answer, and asks again only when the key changes.
 * @template Answer
 */
export class LastAnswer {
  key = "";
  /** @type {Answer | undefined} */
  answer;

  /** @param {unknown} key @param {() => Promise<Answer>} ask */
  async get(key, ask) {
    const text = JSON.stringify(key);
    if (text !== this.key) {
      this.answer = await ask();
      this.key = text;
    }
    return /** @type {Answer} */ (this.answer);
  }
}
