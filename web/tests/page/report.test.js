// The report, as it is mailed and as it is served.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { becomes, column, sandbox, saved, testInEachBrowser } from "./harness.js";

const DATA = path.resolve("../docs/data");
const program = (json, ...words) => ["sh", "-c", `echo "${json.replaceAll('"', '\\"')}"`, "sh", ...words];

testInEachBrowser("a mailed report has no link that leaves it, and has long texts whole", async (sandboxOf) => {
  const folder = await sandboxOf({
    command: program(`{"y": $1, "words": "${"long ".repeat(80)}$1"}`, "{x}"),
    parameters: { x: [1, 2] },
  });
  const page = await folder.open(await folder.mailed());
  assert.equal(await page.locator("a:not([href^='#'])").count(), 0);
  await page.click("header >> text=Explore");
  await page.click("#trial-table a.id");
  await page.waitForSelector(`#trial-metrics dd:text-is("${"long ".repeat(80)}1")`);
});

test("the mailed report of the studies has up to 5,000 trials of each, contents that lead on, whole tables, and all its downloads", async (context) => {
  const folder = await sandbox(context, {});
  assert.equal(await folder.start(`merge ${DATA} --out out`).ended, 0);
  fs.copyFileSync(folder.path("out/report.html"), folder.path("copy.html"));
  const page = await folder.open(`file://${folder.path("copy.html")}`, { viewport: { width: 1920, height: 1000 } });
  const { sweeps, files } = JSON.parse(await page.textContent("#trials"));
  for (const { name, total, trials } of sweeps) {
    // A sample also has the extremes, so it can have a few more.
    assert.ok(total > 5000 ? trials.rows.length >= 5000 : trials.rows.length === total, name);
  }
  assert.deepEqual(
    Object.keys(files).sort(),
    fs
      .readdirSync(folder.path("out/tables"))
      .map((name) => `tables/${name}`)
      .sort(),
  );
  for (const kind of ["CSV", "Markdown", "LaTeX"]) {
    const { name, text } = await saved(page, `.files >> text=${kind} >> nth=-1`);
    assert.equal(text, fs.readFileSync(folder.path(`out/tables/${name}`), "utf8"));
  }
  assert.match((await saved(page, ".files >> text=SVG >> nth=0")).text, /^<svg .*<text/s);

  const served = await folder.open(`${await folder.start("web out").url()}#view=report`, {
    viewport: { width: 1920, height: 1000 },
  });
  const last = served.locator("#contents a[href^='#table-']").last();
  await last.click();
  const { y } = await served.locator(await last.getAttribute("href")).boundingBox();
  assert.ok(y > 40 && y < 200, `${y}`);
  const cutOff = (all) => all.filter((own) => own.scrollWidth > own.clientWidth).map((own) => own.parentElement.id);
  assert.deepEqual(await served.$$eval("#report .scroll", cutOff), []);
});

test("a merged search keeps its order", async (context) => {
  const search = {
    parameters: { x: { from: 0.5, to: 9 } },
    sample: { method: "tpe", trials: 14 },
    goal: { minimize: "loss" },
  };
  const folder = await sandbox(context, { command: program('{"loss": $1}', "{x}"), ...search });
  await folder.start("run sweep.yaml --out out").ended;
  await folder.start("merge out --out merged").ended;
  const orders = [];
  for (const source of ["out", "merged"]) {
    const page = await folder.open(`file://${folder.path(source)}/report.html#view=explore&sort=%2Btrial_number`);
    orders.push(await column(page, "x"));
  }
  assert.deepEqual(orders[1], orders[0]);
  assert.notDeepEqual(
    orders[0].map(Number),
    orders[0].map(Number).sort((a, b) => a - b),
  );
});

test("`top` keeps the largest terms, and says that it has dropped others", async (context) => {
  const parameters = { a: [1, 2], b: [1, 2], c: [1, 2] };
  const command = program('{"y": $(($1 + 2 * $2 + $3 * 9))}', "{a}", "{b}", "{c}");
  const folder = await sandbox(context, {
    command,
    parameters,
    report: [{ type: "effects", metrics: ["y"], sort: "term", top: 2 }],
  });
  const page = await folder.open(await folder.mailed());
  assert.deepEqual(await page.locator("#table-sweep-effects td:nth-child(2)").allTextContents(), ["b", "c"]);
  assert.match(await page.textContent("#table-sweep-effects .notes"), /Only the 2 largest terms/);
});

test("the page shows a race's progress, and a Pareto front", async (context) => {
  const race = {
    parameters: { x: { from: 1, to: 90, integer: true } },
    seeds: 8,
    sample: { method: "tpe", race: true, trials: 6 },
  };
  const folder = await sandbox(context, {
    command: program('{"loss": $1, "cost": $((100 - $1))}', "{x}"),
    ...race,
    goal: { minimize: "loss" },
  });
  await folder.start("run sweep.yaml --out out").ended;
  const page = await folder.open(await folder.start("web out").url());
  assert.match(
    await page.textContent(".race"),
    /The race has tried \d+ settings\. \d+ ha\w+ come furthest, with 8 trials/,
  );
  await page.click("header >> text=Report");
  await page.waitForSelector("#report .plot:has-text('came furthest')");

  const goal = [{ minimize: "loss" }, { minimize: "cost" }];
  folder.write(
    "two.yaml",
    JSON.stringify({
      pipeline: "command",
      command: program('{"loss": $1, "cost": $((9 - $1))}', "{x}"),
      parameters: { x: [1, 2] },
      goal,
    }),
  );
  await folder.start("run two.yaml --out two").ended;
  const front = await folder.open(`${await folder.start("web two").url()}#view=report`);
  await front.waitForSelector("#report .plot:has-text('Pareto front')");
});

test("the page shows stopped trials, and a running search's gap", async (context) => {
  // The last two diverge.
  const script = `test $1 -lt 7 || { echo '{"epoch": 1, "loss": NaN}'; sleep 600; }
for epoch in 1 2 3 4 5 6 7 8 9; do echo "{\\"epoch\\": $epoch, \\"loss\\": $1}"; done`;
  const stopping = {
    step: "epoch",
    goal: { minimize: "loss" },
    stop_early: true,
    parameters: { x: [1, 2, 3, 4, 5, 6, 7, 8] },
  };
  const folder = await sandbox(context, { command: ["sh", "-c", script, "sh", "{x}"], ...stopping });
  folder.write("search.yaml", "{pipeline: bnb, parameters: {n: 200, m: 300, pruner: none, verify: false}}");
  const page = await folder.open(await folder.start("run sweep.yaml --out out --slots 1 --web").url());
  await becomes(async () => /[1-9]stopped early/.test(await page.textContent("#tiles")), true);
  const search = await folder.open(await folder.start("run search.yaml --out search --web").url());
  await search.click("#running a");
  await search.waitForSelector("#trial-state:has-text(', gap ')");
});
