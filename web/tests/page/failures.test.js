// Failures and limits, as the page, the report and the terminal name them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { becomes, column, sandbox } from "./harness.js";

const SCRIPT = `case $1 in
key*) printf 'Traceback:\\n  raise\\nKeyError: lr\\nlogger: done\\n' >&2;;
cuda*) printf 'RuntimeError: out of memory\\nTry a smaller batch.\\nlogger: done\\n' >&2;;
out*) echo 'ERROR: no licence';;
1e-07|-3.5|2) echo "rate $1 is bad at 0x$$ in $(mktemp -u /tmp/XXXXXXXX)" >&2;;
*) echo "rate $1 is bad at 0x1 in /tmp/a" >&2;;
esac; exit 1`;
const GROUPS = {
  "KeyError: lr": ["key-a", "key-b"],
  "RuntimeError: out of memory": ["cuda"],
  "ERROR: no licence": ["out"],
  "rate 1e-07 is bad": ["1e-07", "-3.5", "2"],
  "rate auto is bad": ["auto", "auto"],
};

test("all three group failures by their exceptions, and each group leads to its own trials", async (context) => {
  const cases = Object.values(GROUPS).flatMap((kinds) => kinds.map((kind, copy) => ({ kind, copy })));
  const folder = await sandbox(context, { command: ["sh", "-c", SCRIPT, "sh", "{kind}", "{copy}"], cases });
  const run = folder.start("run sweep.yaml --out out");
  assert.equal(await run.ended, 1);
  const report = await folder.open(`file://${folder.path("out/report.html")}`);
  const page = await folder.open(await folder.start("web out").url());
  await becomes(() => page.locator(".failure").count(), 5);
  assert.match(await page.textContent("#tiles"), /9failed or crashed0hit a limit/);
  for (const [name, kinds] of Object.entries(GROUPS)) {
    assert.match(run.printed(), new RegExp(`${kinds.length} trials? of sweep failed: exit status: 1: ${name}`));
    assert.equal(
      await report.locator("#problems tr", { hasText: name }).locator(".number").textContent(),
      `${kinds.length}`,
    );
    await page.locator(".failure", { hasText: name }).locator("a").first().click();
    await becomes(() => column(page, "kind"), kinds);
    const offline = await folder.open(`file://${folder.path("out/report.html")}${new URL(page.url()).hash}`);
    await becomes(() => column(offline, "kind"), kinds);
    await page.goBack();
  }
});

test("a trial that hit a limit shows it, and its command line has it", async (context) => {
  const folder = await sandbox(context, { command: ["sleep", "600"], limits: { time: "300ms", memory: "1GiB" } });
  await folder.start("run sweep.yaml --out out").ended;
  const page = await folder.open(await folder.start("web out").url());
  await page.click(".failure .id");
  assert.match(await page.textContent("#tiles"), /0failed or crashed1hit a limit/);
  assert.match(await page.textContent("#trial-limits"), /time 300ms, memory 1.0 GiB/);
  assert.match(await page.textContent("#trial-repeat pre"), /timeout --foreground 0.3 env .* sleep 600/);
});

test("a curve that turns NaN says so", async (context) => {
  const script = [4, 3, "NaN", "NaN"].map((loss, epoch) => `echo '{"epoch": ${epoch}, "loss": ${loss}}'`).join("\n");
  const folder = await sandbox(context, { command: ["sh", "-c", script], step: "epoch" });
  await folder.start("run sweep.yaml --out out").ended;
  const page = await folder.open(`${await folder.start("web out").url()}#view=explore`);
  await page.click("#trial-table a.id");
  assert.equal(await page.textContent("#trial-curves .notes"), "× NaN or infinite, first at epoch 2");
  assert.equal(await page.locator("#trial-curves text", { hasText: "×" }).count(), 2);
});
