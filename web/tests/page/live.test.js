// The page of a run as it goes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { becomes, column, sandbox, testInEachBrowser } from "./harness.js";

const MARKUP = `<img src=x onerror="document.title='markup'"></script><b>'&amp;`;
/** Trial x waits for the file `go-x`, and the fourth fails. */
const SCRIPT = `echo "trial $1 has begun: $2"; echo '{"epoch": 1, "loss": 500}'
  until test -e go-$1; do sleep 0.02; done
  test $1 != 4 || { echo "out of luck: $2" >&2; exit 3; }
  echo "{\\"epoch\\": 2, \\"loss\\": $(($1 * $1))}"`;
const SWEEP = {
  description: MARKUP,
  command: ["sh", "-c", SCRIPT, "sh", "{x}", "{kind}"],
  // A trial's own folder would not show the files that the test writes later.
  workdir: "shared",
  step: "epoch",
  goal: { minimize: "loss" },
  parameters: { x: [1, 2, 3, 4, 5, 6], kind: ["plain", MARKUP] },
};
const RUN = "run sweep.yaml --out out --slots 12 --web";

async function assertNoMarkup(page) {
  assert.equal(await page.locator("img, b").count(), 0);
  assert.equal(await page.title(), "sweep · cutsweep");
}

/** Drags along an axis, from a little below one of its labels to a little above another. */
async function brush(page, name, from, to) {
  const grip = await page.locator(`[data-axis="${name}"] .grip`).boundingBox();
  for (const [label, beyond, press] of [
    [from, 10, "down"],
    [to, -10, "up"],
  ]) {
    const box = await page.locator(`[data-axis="${name}"]`).getByText(label, { exact: true }).boundingBox();
    await page.mouse.move(grip.x + grip.width / 2, box.y + box.height / 2 + beyond, { steps: 3 });
    await page.mouse[press]();
  }
}

testInEachBrowser(
  "rows arrive, an axis is brushed, a failure is read, and the coordinator restarts",
  async (sandboxOf) => {
    const folder = await sandboxOf(SWEEP);
    const first = folder.start(RUN);
    const page = await folder.open(await first.url());
    await becomes(() => page.locator("#running tbody tr").count(), 12);
    assert.equal(await page.textContent(".sweep .notes"), MARKUP);
    await page.evaluate(() => Object.assign(window, { neverReloaded: true }));

    // A running trial shows its log and its curve so far.
    await page.locator("#running tr", { hasText: "x=1 kind=plain" }).locator("a").click();
    await page.waitForSelector("#log:has-text('trial 1 has begun: plain')");
    await page.waitForSelector("#trial-head:has-text('running on')");
    await page.waitForSelector("#trial-curves .plot");
    folder.write("go-1");
    await page.waitForSelector("#trial-head .ok");
    await page.waitForSelector(`#log:has-text('"epoch": 2')`);
    await page.keyboard.press("Escape");

    await page.click("header >> text=Explore");
    const losses = async () => (await column(page, "loss")).filter(Boolean);
    await becomes(losses, ["1", "1"]);
    for (const x of [2, 3]) folder.write(`go-${x}`);
    await becomes(losses, ["1", "1", "4", "4", "9", "9"]);
    assert.deepEqual(new Set(await column(page, "kind")), new Set(["plain", `${MARKUP.slice(0, 59)}…`]));

    await brush(page, "x", "2", "4");
    await becomes(() => column(page, "x"), ["2", "2", "3", "3", "4", "4"]);
    assert.equal(await page.textContent("#count"), "6 of 12 trials");
    assert.equal(await page.locator("#parallel .lines polyline").count(), 4);
    await assertNoMarkup(page);

    folder.write("go-4");
    await page.locator("#trial-table tr", { hasText: "failed" }).filter({ hasText: "<img" }).locator("a").click();
    await becomes(async () => (await page.textContent("#log")).includes(`out of luck: ${MARKUP}`), true);
    assert.deepEqual(await page.locator("#trial-parameters dd").allTextContents(), ["4", MARKUP]);
    await assertNoMarkup(page);

    first.kill("SIGKILL");
    await page.waitForSelector("#state:has-text('no answer')");
    const second = folder.start(RUN);
    assert.equal(await second.url(), await first.url());
    await page.waitForSelector("#state:has-text('running')");
    folder.write("go-5");
    await page.waitForSelector("#state:has-text('10 of 12')");
    assert.deepEqual(await column(page, "x"), ["2", "2", "3", "3", "4", "4"]);
    assert.ok(await page.isVisible("#trial-error"));

    // `cutsweep web` takes over where the run leaves off.
    folder.write("go-6");
    assert.equal(await second.ended, 1);
    assert.equal(await folder.start("web out").url(), await first.url());
    await page.waitForSelector("#state:has-text('finished')");
    await page.waitForSelector("#log");
    await page.click("header >> text=Overview");
    await page.waitForSelector("#failures:has-text('out of luck: <img')");
    await assertNoMarkup(page);
    assert.ok(await page.evaluate(() => window.neverReloaded));
  },
);

test("the report follows the results, and the reader keeps the place and the focus", async (context) => {
  const folder = await sandbox(context, SWEEP);
  for (const x of [1, 2, 3]) folder.write(`go-${x}`);
  const url = await folder.start(RUN).url();
  const page = await folder.open(`${url}#view=report`, { viewport: { width: 1000, height: 400 } });
  const rows = page.locator("#table-sweep-averages tbody tr");
  await becomes(() => rows.filter({ hasText: "1/1" }).count(), 6);
  await rows.first().focus();
  const place = async () => Math.round((await rows.first().boundingBox()).y);
  const before = await place();
  assert.ok((await page.evaluate(() => scrollY)) > 500);

  for (const x of [4, 5]) folder.write(`go-${x}`);
  await becomes(() => rows.filter({ hasText: "1/1" }).count(), 8);
  assert.ok(Math.abs((await place()) - before) <= 2, `${await place()} against ${before}`);
  await assertNoMarkup(page);
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await becomes(() => column(page, "loss"), ["4"]);
});

test("a trial's code and files open as text, but no secret and no file beyond them", async (context) => {
  const folder = await sandbox(context, { command: ["sh", "train.sh"] });
  const script = `cat > page.html <<'END'\n${MARKUP}\nEND\necho KEY=1 > prod.env; ln -s /etc/passwd users\n`;
  folder.write("train.sh", script);
  assert.equal(await folder.start("run sweep.yaml --out run").ended, 0);
  assert.equal(await folder.start("merge run --out out").ended, 0);
  for (const source of ["run", "out"]) {
    const page = await folder.open(`${await folder.start(`web ${source}`).url()}#view=explore`);
    await page.click("#trial-table tbody tr");
    await becomes(() => page.locator("#trial-files a").allTextContents(), ["page.html", "prod.env"]);
    for (const [name, text] of [
      ["train.sh", script],
      ["page.html", `${MARKUP}\n`],
      ["prod.env", "(It may hold a secret, and so is not shown.)"],
    ]) {
      await page.locator("#trial").getByRole("link", { name }).click();
      await becomes(() => page.textContent("#file-text"), text);
    }
    await assertNoMarkup(page);
  }
});
