// The source of the live page: the server that it came from.

/** @import { DataSource } from "./types.js" */

/** The server has answered, and said no. */
export class Refused extends Error {}

/** @param {object} question */
async function ask(question) {
  const response = await fetch(`ask?${new URLSearchParams({ q: JSON.stringify(question) })}`).catch(() => null);
  if (!response) throw new Error("The server does not answer.");
  if (!response.ok) throw new Refused((await response.text()) || `The server refused that (${response.status}).`);
  return response.json();
}

/** @type {DataSource} */
export const server = {
  overview: () => ask({ about: "overview" }),
  report: (known) => ask({ about: "report", known }),
  columns: (sweep) => ask({ about: "columns", sweep }),
  trials: (sweep, query) => ask({ about: "trials", sweep, query }),
  csv: (sweep, query) => ask({ about: "csv", sweep, query }),
  trial: (id) => ask({ about: "trial", id }),
  repeat: (id) => ask({ about: "repeat", id }),
  log: (id) => ask({ about: "log", id }),
  files: (id) => ask({ about: "files", id }),
  text: (id, folder, name) => ask({ about: "text", id, folder, name }),
};

/** One of the files that lie beside `report.html`. @param {string} name @returns {Promise<string>} */
export function reportFile(name) {
  return ask({ about: "file", name });
}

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
