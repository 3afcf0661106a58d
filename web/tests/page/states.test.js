// What is on the screen says which state of the run it shows.

import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { test } from "node:test";
import { becomes, column, sandbox, saved, testInEachBrowser } from "./harness.js";

/** Trials up to x = 3 end at once, and the others wait for `go`. The last is the best. */
const SWEEP = {
  command: [
    "sh",
    "-c",
    `test $1 -le 3 || until test -e go; do sleep 0.02; done; echo "{\\"loss\\": $((10 - $1))}"`,
    "sh",
    "{x}",
  ],
  workdir: "shared",
  goal: { minimize: "loss" },
  parameters: { x: [1, 2, 3, 4, 5, 6] },
};
const RUN = "run sweep.yaml --out out --slots 6 --web";

const shows = (page, selector, words) => page.waitForSelector(`${selector}:has-text("${words}")`);
const bestX = (page) => page.textContent("#table-sweep-averages tbody td");

async function halfway(folder) {
  const run = folder.start(RUN);
  const page = await folder.open(`${await run.url()}#view=report`);
  await becomes(() => page.locator("#table-sweep-averages tr", { hasText: "1/1" }).count(), 3);
  assert.equal(await bestX(page), "3");
  return { run, page };
}

async function assertHasLastResults(page) {
  await shows(page, "#state", "finished6 of 6");
  await page.click("header >> text=Report");
  await becomes(() => bestX(page), "6");
  await page.click("header >> text=Explore");
  await becomes(() => column(page, "loss"), ["4", "5", "6", "7", "8", "9"]);
  await page.click("header >> text=Overview");
  await shows(page, "#tiles", "6of 6 trials done");
}

testInEachBrowser("a run that ends leaves its last results in every view", async (sandboxOf) => {
  const folder = await sandboxOf(SWEEP);
  const { run, page } = await halfway(folder);
  await page.click("header >> text=Overview");
  folder.write("go");
  assert.equal(await run.ended, 0);
  await assertHasLastResults(page);
});

testInEachBrowser("so it does in a hidden tab, whose timers stand still", async (sandboxOf) => {
  const folder = await sandboxOf(SWEEP);
  const { run, page } = await halfway(folder);
  await page.evaluate(() => {
    Object.defineProperty(document, "hidden", { get: () => true });
    const { setTimeout } = window;
    window.setTimeout = (work, millis) => millis < 100 && setTimeout(work, millis);
  });
  folder.write("go");
  assert.equal(await run.ended, 0);
  await assertHasLastResults(page);
});

test("a report that is behind the run says so, until the new one has come", async (context) => {
  const folder = await sandbox(context, SWEEP);
  const { run, page } = await halfway(folder);
  await page.click("header >> text=Overview");
  run.kill("SIGKILL");
  const server = folder.start("web out");
  await server.url();
  await shows(page, "#state", "killed");
  await page.route(/%22report%22/, (route) => route.abort());
  folder.write("go");
  assert.equal(await folder.start("run sweep.yaml --out out").ended, 0);
  await shows(page, "#state", "finished6 of 6");
  await page.click("header >> text=Report");
  await shows(page, "#lag", "from earlier, with 3 trials");
  assert.ok(await page.isVisible("#report.outdated"));
  await page.unrouteAll();
  await page.waitForSelector("#lag", { state: "detached" });
  assert.match((await saved(page, "#table-sweep-averages >> text=CSV")).text, /^x,.*\n6,/);
});

test("a suspended run gives no answer, and no time left", async (context) => {
  const { run, page } = await halfway(await sandbox(context, SWEEP));
  await shows(page, "#state", "left");
  run.kill("SIGSTOP");
  await shows(page, "#notice", "There is no answer");
  assert.equal(await page.textContent("#state"), "no answer3 of 6");
  run.kill("SIGCONT");
  await shows(page, "#state", "running");
});

test("a search that is stopped or killed says why, how to go on, and how many trials it was to have", async (context) => {
  const script = `echo >> starts; test $(wc -l < starts) -le 11 || sleep 600; echo "{\\"loss\\": $1}"`;
  const parameters = { x: { from: 0.5, to: 9 } };
  const folder = await sandbox(context, {
    ...SWEEP,
    command: ["sh", "-c", script, "sh", "{x}"],
    parameters,
    sample: { method: "tpe", trials: 40 },
  });
  const command = "run sweep.yaml --out out --slots 1 --web --set env.API_KEY=sk-f00dfeed1234";
  const first = folder.start(command);
  const page = await folder.open(await first.url());
  await shows(page, "#state", "11 of 40");
  first.kill("SIGINT");
  await first.ended;
  await shows(page, "#state", "stopped11 of 40");
  await shows(page, "#notice", "run sweep.yaml --out out --slots 1 --web");
  assert.match(await page.textContent("#notice"), /--set env.API_KEY="\$\{API_KEY:\?\}"/);

  const second = folder.start(command);
  await shows(page, "#state", "running11 of 40");
  second.kill("SIGKILL");
  await second.ended;
  await folder.start("web out").url();
  await shows(page, "#state", "killed11 of 40");
  await shows(page, "#notice", "give the command that started it again");
});

test("a stranger who takes the port gets nothing that the next server accepts, and is not believed", async (context) => {
  const folder = await sandbox(context, SWEEP);
  const { run, page } = await halfway(folder);
  const { port, pathname, origin } = new URL(await run.url());
  run.kill("SIGKILL");
  await run.ended;
  const seen = [];
  const stranger = http.createServer((request, response) => {
    seen.push(request);
    response.end(request.url === "/instance" ? "0".repeat(32) : JSON.stringify({ build: "another" }));
  });
  context.after(() => stranger.close().closeAllConnections());
  await once(stranger.listen(port, "127.0.0.1"), "listening");
  await shows(page, "#notice", "A stranger answers on this port");
  stranger.close().closeAllConnections();
  await once(stranger, "close");
  assert.ok(seen.every(({ url, headers }) => !(url + JSON.stringify(headers)).includes(pathname.replaceAll("/", ""))));

  assert.equal(await folder.start("web out").url(), await run.url());
  await shows(page, "#state", "killed");
  const questions = seen.filter(({ url }) => url.includes("/ask"));
  assert.ok(questions.length > 0);
  for (const { url } of questions) assert.equal((await fetch(origin + url)).status, 403);
});

test("pending seeds do not count against a row", async (context) => {
  const script = `test $2 -lt $1 || sleep 600; echo "{\\"loss\\": $1}"`;
  const folder = await sandbox(context, {
    ...SWEEP,
    command: ["sh", "-c", script, "sh", "{x}", "{seed}"],
    parameters: { x: [2, 1] },
    seeds: 3,
  });
  const page = await folder.open(`${await folder.start(RUN).url()}#view=report`);
  const rows = () =>
    page.$$eval("#table-sweep-averages tbody tr", (all) =>
      all.map(({ cells }) => `${cells[0].textContent} ${cells[1].textContent}`),
    );
  await becomes(rows, ["1 1/3", "2 2/3"]);
});

test("the reader's place is kept in a long log, in a table that is sorted anew, and over a reload", async (context) => {
  const script = `test $1 != 9 || { seq 100000; until test -e more; do sleep 0.02; done; seq 200000 300000; sleep 600; }
${SWEEP.command[2]}`;
  const folder = await sandbox(context, {
    ...SWEEP,
    command: ["sh", "-c", script, "sh", "{x}"],
    parameters: { x: [1, 2, 3, 4, 5, 9] },
  });
  const url = await folder.start(RUN).url();
  const page = await folder.open(`${url}#view=report`, { viewport: { width: 1300, height: 400 } });
  const row = page.locator(`#table-sweep-averages tr[data-where='{"x":2}']`);
  await becomes(() => page.locator("#table-sweep-averages tr", { hasText: "1/1" }).count(), 3);
  await row.focus();
  folder.write("go");
  await becomes(() => bestX(page), "5");
  assert.ok(await row.evaluate((own) => own === document.activeElement));

  await page.evaluate(() => scrollTo(0, 333));
  await page.reload();
  await becomes(() => page.evaluate(() => scrollY), 333);

  await page.click("header >> text=Overview");
  await page.click("#running a");
  await shows(page, "#log", "100000");
  await page.$eval("#log", (log) => log.scrollTo(0, log.scrollHeight - 5000));
  const place = () => page.$eval("#log", (log) => [log.scrollTop, log.textContent]);
  const before = await place();
  folder.write("more");
  await page.waitForSelector("#log-held");
  assert.deepEqual(await place(), before);
  await page.$eval("#log", (log) => log.scrollTo(0, log.scrollHeight));
  await shows(page, "#log", "300000");
});
