// A scratch folder in which to run cutsweep, and a browser to look at it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { test } from "node:test";
import { chromium, firefox } from "playwright-core";

const BINARY = path.resolve("..", process.env.CARGO_TARGET_DIR ?? "target", "debug/cutsweep");
const FLAGS = "gpu quic background-networking component-update sync".split(" ").map((name) => `--disable-${name}`);
/** Only a test that has failed waits this long. */
const GIVE_UP = Number(process.env.GIVE_UP ?? 120_000);

function find(program) {
  return process.env.PATH.split(":")
    .map((folder) => path.join(folder, program))
    .find((file) => fs.existsSync(file));
}

/** How to start each browser, and what it needs for a new window. Playwright from 1.65 on sends a command that Firefox ESR lacks. */
export const BROWSERS = {
  Chromium: {
    launch: () =>
      chromium.launch({ executablePath: process.env.CHROMIUM ?? find("chromium"), args: [...FLAGS, "--no-first-run"] }),
    options: { permissions: ["clipboard-read", "clipboard-write"] },
  },
  Firefox: {
    launch: () =>
      firefox.launch({ channel: "moz-firefox", executablePath: process.env.FIREFOX ?? find("firefox-esr") }),
  },
};

/** A test of one of the main flows. It gets a function that makes its sandbox. */
export function testInEachBrowser(name, body) {
  for (const browser of Object.keys(BROWSERS)) {
    test(`${browser}: ${name}`, (context) => body((sweep) => sandbox(context, sweep, browser)));
  }
}

/** Waits until `read` gives `wanted`. */
export async function becomes(read, wanted) {
  for (const started = Date.now(); ; await new Promise((resolve) => setTimeout(resolve, 30))) {
    try {
      return assert.deepEqual(await read(), wanted);
    } catch (error) {
      if (Date.now() - started > GIVE_UP) throw error;
    }
  }
}

/** The texts of one column of the table of trials. */
export function column(page, heading) {
  return page.locator("#trial-table").evaluate((table, heading) => {
    const index = [...table.tHead.rows[0].cells].findIndex((cell) => cell.textContent === heading);
    return [...table.tBodies[0].rows].map((row) => row.cells[index]?.textContent);
  }, heading);
}

/** The name and the text of the file that a click saves. */
export async function saved(page, selector) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click(selector)]);
  return { name: download.suggestedFilename(), text: fs.readFileSync(await download.path(), "utf8") };
}

/** All that it starts ends with the test, which fails if a page had an error or broke its security policy. */
export async function sandbox(context, sweep, name = "Chromium") {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "cutsweep-page-"));
  const browser = await BROWSERS[name].launch();
  const [processes, errors] = [[], []];
  context.after(async () => {
    await browser.close();
    for (const child of processes) child.kill("SIGCONT") && child.kill("SIGINT");
    await Promise.all(processes.map((child) => child.ended));
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    assert.deepEqual(errors, []);
  });
  const own = {
    path: (name) => path.join(folder, name),
    write: (name, text = "") => fs.writeFileSync(own.path(name), text),
    /** Runs the sweep to its end, and gives the address of a copy of its report.html with nothing beside it. */
    async mailed(more = "") {
      await own.start(`run sweep.yaml --out out${more}`).ended;
      fs.copyFileSync(own.path("out/report.html"), own.path("copy.html"));
      return `file://${own.path("copy.html")}`;
    },
    start(words) {
      const child = spawn(BINARY, words.split(" "), { cwd: folder, stdio: ["ignore", "ignore", "pipe"] });
      let printed = "";
      child.stderr.on("data", (text) => {
        printed += text;
      });
      child.ended = once(child, "exit").then(([code]) => code);
      child.printed = () => printed;
      child.url = async () => {
        await becomes(() => printed.includes("ssh -N") || printed, true);
        return printed.match(/http:\S+/)[0];
      };
      processes.push(child);
      return child;
    },
    async open(url, options = {}) {
      const window = await browser.newContext({
        viewport: { width: 1600, height: 1000 },
        ...BROWSERS[name].options,
        ...options,
      });
      window.setDefaultTimeout(GIVE_UP);
      const page = await window.newPage();
      page.on("pageerror", (error) => errors.push(error.stack));
      page.on("console", (line) => line.text().includes("Content Security") && errors.push(line.text()));
      await page.goto(url);
      return page;
    },
  };
  own.write("sweep.yaml", JSON.stringify({ pipeline: "command", ...sweep }));
  return own;
}
