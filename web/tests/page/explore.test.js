// Exploring a finished run, through its server and through its report.html.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { becomes, column, sandbox, saved, testInEachBrowser } from "./harness.js";

/** 60 trials. `y` is the square of x - 20, and from x = 28 on they fail. */
const SCRIPT = `test $1 -lt 28 || { echo "no room for $1 cells" >&2; exit 1; }
  echo "{\\"y\\": $((($1 - 20) * ($1 - 20)))}"`;
const SWEEP = {
  command: ["sh", "-c", SCRIPT, "sh", "{x}", "{kind}"],
  parameters: { x: { from: 1, to: 30, step: 1 }, kind: ["Adam", "=sgd</script>"] },
};
const RUN = "run sweep.yaml --out out";

const SOURCES = {
  "the server": (folder) => folder.start("web out").url(),
  "a copy of report.html alone": (folder) => {
    fs.copyFileSync(folder.path("out/report.html"), folder.path("copy.html"));
    return `file://${folder.path("copy.html")}`;
  },
};

async function finished(folder, source) {
  assert.equal(await folder.start(RUN).ended, 1);
  return { folder, url: await source(folder) };
}

for (const [name, source] of Object.entries(SOURCES)) {
  test(`${name}: the table sorts and filters, and a view can be shared and saved`, async (context) => {
    const { folder, url } = await finished(await sandbox(context, SWEEP), source);
    const page = await folder.open(`${url}#view=explore`);
    await page.click("#trial-table th >> text=/^y$/");
    await page.click("text=Next");
    await becomes(() => column(page, "y"), ["324", "324", "361", "361", "", "", "", "", "", ""]);
    await page.selectOption("#choose-edit", "error");
    await page.fill("[name=like]", "ROOM for 2");
    await page.keyboard.press("Enter");
    await becomes(() => column(page, "x"), ["28", "28", "29", "29"]);
    await page.click("[aria-label='Remove the filter on error']");
    await page.selectOption("#choose-edit", "y");
    await page.fill("[name=to]", "4");
    await page.keyboard.press("Enter");
    await page.selectOption("#choose-facet", "kind");
    await page.waitForSelector("#scatter text:has-text('kind = Adam')");
    const xs = ["20", "20", "19", "19", "21", "21", "18", "18", "22", "22"];
    await becomes(() => column(page, "x"), xs);
    const again = await folder.open(page.url());
    await becomes(() => column(again, "x"), xs);

    const csv = await saved(again, "text=Save CSV");
    assert.equal(csv.text.split("\n").length, 12);
    assert.match(csv.text.split("\n")[2], /,0,ok,,20,'=sgd<\/script>,0,/);
    const picture = await saved(again, "#scatter >> text=Save SVG");
    folder.write(picture.name, picture.text);
    const viewer = await folder.open(`file://${folder.path("sweep-scatter.svg")}`);
    assert.ok((await viewer.locator("svg text").allTextContents()).includes("kind = =sgd</script>"));

    // The copied item draws the same trials in the report.
    const drawn = async (plot) =>
      JSON.parse(await plot.getAttribute("data-marks"))
        .map((mark) => mark[3])
        .sort();
    const trials = await drawn(again.locator("#scatter .plot"));
    const item = await again.getAttribute("text=Copy as report item", "data-copy");
    const keys = Object.entries({ pipeline: "command", ...SWEEP }).map(
      ([key, value]) => `${key}: ${JSON.stringify(value)}`,
    );
    folder.write("sweep.yaml", `${keys.join("\n")}\nreport:\n  ${item}\n`);
    assert.equal(await folder.start(RUN).ended, 1);
    const report = await folder.open(`file://${folder.path("out/report.html")}`);
    assert.equal(trials.length, 10);
    assert.deepEqual(await drawn(report.locator("#report .plot")), trials);
    assert.ok(await report.isVisible("#report text:has-text('Adam') >> nth=0"));
  });

  testInEachBrowser(
    `${name}: marks have tooltips and lead to their trials, by pointer and by keyboard`,
    async (sandboxOf) => {
      const { folder, url } = await finished(await sandboxOf(SWEEP), source);
      const page = await folder.open(`${url}#view=report`);
      const plot = page.locator("#figure-sweep-y-wall-seconds-by-x .plot");
      await plot.scrollIntoViewIfNeeded();
      const marks = JSON.parse(await plot.getAttribute("data-marks"));
      const [x, y] = marks.findLast((mark) => mark[2].includes("x: 3\ny: 289"));
      await plot.hover({ position: { x, y } });
      await plot.hover({ position: { x: x + 1, y } });
      await page.waitForSelector("#tooltip:has-text('y: 289')");
      await plot.click({ position: { x, y } });
      await becomes(() => column(page, "y"), ["289"]);

      await page.click("text=Clear all");
      await page.waitForSelector("#count:text-is('60 trials')");
      await page.focus("#scatter .plot");
      await page.keyboard.press("ArrowRight");
      assert.match(await page.textContent("#tooltip"), /x: 1\ny: 361/);
      await page.keyboard.press("Enter");
      await becomes(() => page.locator("#trial-metrics dd").allTextContents(), ["361"]);
      await page.keyboard.press("Escape");
      await becomes(() => page.evaluate(() => document.activeElement.className), "plot");

      await page.focus("[data-axis=kind]");
      await page.keyboard.press("Enter");
      await page.waitForSelector("form.filter input:focus");
      await page.keyboard.press("Space");
      await page.waitForSelector("#count:text-is('30 of 60 trials')");
    },
  );
}

test("every view fits a narrow and a wide window, and is readable in light and in dark", async (context) => {
  const { folder, url } = await finished(await sandbox(context, SWEEP), SOURCES["the server"]);
  for (const [width, colorScheme] of [
    [400, "dark"],
    [1600, "light"],
  ]) {
    const page = await folder.open(url, { viewport: { width, height: 800 }, colorScheme });
    for (const [link, shown] of [
      ["header >> text=Overview", "#failures"],
      ["header >> text=Report", "#report .plot"],
      ["header >> text=Explore", "#trial-table"],
      ["#trial-table a.id >> nth=0", "#log"],
    ]) {
      await page.click(link);
      await page.waitForSelector(shown);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width, link);
    }
    const brightness = (selector, property) =>
      page.$eval(selector, (node, name) => Number(getComputedStyle(node)[name].match(/\d+/)[0]), property);
    const paper = await brightness(".card", "backgroundColor");
    assert.equal(paper < 60, colorScheme === "dark");
    for (const text of ["#scatter text", "#report .plot text"]) {
      assert.ok(Math.abs((await brightness(text, "fill")) - paper) > 180, text);
    }
  }
});
