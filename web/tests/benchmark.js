// Times Explore in Chromium, from the address to the painted page. `make bench ARGS=scale` gives it a million trials.

import { once } from "node:events";
import { spawn } from "node:child_process";
import { BROWSERS } from "./page/harness.js";

const [binary, folder] = process.argv.slice(2);
const ROUNDS = 5;
/** Each filter, and how the page counts what passes it. */
const FILTERS = [
  [{ a: { from: 1, to: 900 }, loss: { from: 0 } }, "900,000 of 1,000,000 trials"],
  [{ seed: [0, 3, 7], status: "ok", b: { to: 0.505 } }, "150,000 of 1,000,000 trials"],
  [{ host: { like: "*NODE*" } }, "1,000,000 trials"],
];

/** @param {import("playwright-core").Page} page @param {string} url @param {string} count */
async function secondsToShow(page, url, count) {
  const started = performance.now();
  await page.goto(url);
  await page.waitForFunction((count) => document.querySelector("#count")?.textContent === count, count);
  await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
  // A screenshot waits until the frame has been rasterised.
  await page.screenshot({ clip: { x: 0, y: 0, width: 1, height: 1 } });
  return (performance.now() - started) / 1000;
}

const browser = await BROWSERS.Chromium.launch();
const [openings, filters] = [[], []];
for (let round = 0; round < ROUNDS; round++) {
  // A new server has nothing cached.
  const server = spawn(binary, ["web", folder], { stdio: ["ignore", "ignore", "pipe"] });
  const url = await new Promise((resolve) => {
    let printed = "";
    server.stderr.on("data", (text) => {
      printed += text;
      const found = printed.match(/(http:\S+)\n/);
      if (found) resolve(`${found[1]}#view=explore`);
    });
  });
  const page = await browser.newPage({ viewport: { width: 1600, height: 1000 } });
  openings.push(await secondsToShow(page, url, "1,000,000 trials"));
  let slowest = 0;
  for (const [where, count] of FILTERS) {
    const choices = new URLSearchParams({ sort: "+loss", where: JSON.stringify(where) });
    slowest = Math.max(slowest, await secondsToShow(page, `${url}&${choices}`, count));
  }
  filters.push(slowest);
  await page.close();
  server.kill("SIGINT");
  await once(server, "exit");
}
await browser.close();
console.log(JSON.stringify([openings, filters]));
