// Explore and the report choose their marks, colours, ticks and labels by one rule.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { toldApart } from "../../page/charts/labels.js";
import { spanOf } from "../../page/charts/ticks.js";
import { becomes, column, sandbox } from "./harness.js";

const CASES = JSON.parse(fs.readFileSync("../results/src/report/figure/axis_cases.json", "utf8"));

test("the ticks and the labels are those of the cases that the report shares", () => {
  for (const { values, log, swept, ticks } of CASES.ticks) {
    const options = { isLog: log, isWhole: values.every(Number.isInteger), swept: swept && values };
    const span = spanOf([Math.min(...values), Math.max(...values)], options);
    assert.equal(span.ticks.map(([, label]) => label).join(" "), ticks);
  }
  for (const { labels, length, shown } of CASES.labels) assert.deepEqual(toldApart(labels, length), shown);
});

const MODELS = Array.from({ length: 12 }, (_, index) => `meta-llama/Llama-3-${index + 1}B-Instruct`);
/** Every third trial gives no `gap`, and the fifth fails after it has given a loss. */
const SCRIPT = `echo "{\\"loss\\": $1, \\"gap\\": $(test $(($1 % 3)) = 0 && echo null || echo $(($1 * $1)))}"; test $1 != 5`;
const SWEEP = {
  command: ["sh", "-c", SCRIPT, "sh", "{n}", "{args}"],
  cases: MODELS.flatMap((model, index) => [
    { model, n: 2 * index + 1, method: "sgd", batch: ["auto", 128, 8, 64][index % 4], rate: 0.1 * 2 ** (index % 2) },
    { model, n: 2 * index + 2, method: "baseline", batch: 8 },
  ]),
};

/** Each trial's colour, and whether its mark is hollow. The marks are drawn in the order of their tooltips. */
function looksIn(page, plot, shapes) {
  return page.$eval(
    plot,
    (element, shapes) => {
      const trials = JSON.parse(element.dataset.marks).map((mark) => mark[3]);
      const drawn = [...element.querySelectorAll(shapes)].slice(-trials.length);
      const look = (shape) =>
        shape.hasAttribute("stroke") ? `hollow ${shape.getAttribute("stroke")}` : shape.getAttribute("fill");
      return Object.fromEntries(trials.map((trial, index) => [trial, look(drawn[index])]));
    },
    shapes,
  );
}

test("a copied item has the same marks in the same colours", async (context) => {
  const folder = await sandbox(context, SWEEP);
  const url = await folder.mailed();
  const views = [
    "x=n&color=gap",
    "x=rate&color=method",
    "x=model&color=model",
    "x=batch&color=rate",
    'x=n&color=batch&where={"n":{"from":5}}',
  ];
  const [items, expected] = [[], []];
  for (const view of views) {
    const page = await folder.open(`${url}#view=explore&y=loss&${view}`);
    expected.push(
      await page.waitForSelector("#scatter .plot").then(() => looksIn(page, "#scatter .plot", "svg > path[d*='m']")),
    );
    items.push(await page.getAttribute("text=Copy as report item", "data-copy"));
  }
  assert.deepEqual(
    expected.map((looks) => Object.keys(looks).length),
    [24, 24, 24, 24, 20],
  );
  assert.ok(expected.every((looks) => Object.values(looks).filter((look) => look.startsWith("hollow")).length === 1));
  const keys = Object.entries({ pipeline: "command", ...SWEEP }).map(
    ([key, value]) => `${key}: ${JSON.stringify(value)}`,
  );
  folder.write("sweep.yaml", `${keys.join("\n")}\nreport:\n${items.join("\n")}\n`);
  const report = await folder.open(await folder.mailed());
  for (const [index, looks] of expected.entries()) {
    const plot = `figure:nth-child(${index + 1}) .plot`;
    assert.deepEqual(await looksIn(report, plot, ":is(circle, polygon):not([fill=none])"), looks, views[index]);
  }
});

test("labels can be told apart, grey has its legend, and numbers among words sort as numbers", async (context) => {
  const folder = await sandbox(context, SWEEP);
  const offline = await folder.mailed();
  for (const url of [offline, await folder.start("web out").url()]) {
    const page = await folder.open(`${url}#view=explore&x=model&y=batch&color=gap&sort=%2Bbatch`);
    await becomes(async () => [...new Set(await column(page, "batch"))], ["8", "64", "128", "auto"]);
    const texts = await page.locator("#scatter svg > text").allTextContents();
    assert.deepEqual(texts.slice(0, 16), ["8", "64", "128", "auto", ...MODELS.map((_, index) => `${index + 1}B`)]);
    assert.equal(await page.locator("#scatter .legend text").last().textContent(), "none");
  }
});

test("a filter that is only looked at stays", async (context) => {
  const folder = await sandbox(context, SWEEP);
  const url = await folder.mailed();
  for (const [filter, count] of [
    [{ gap: 16 }, 1],
    [{ gap: null }, 8],
    [{ gap: [1, 4] }, 2],
  ]) {
    const page = await folder.open(`${url}#view=explore&where=${JSON.stringify(filter)}`);
    await page.click(".chip a >> nth=0");
    await page.click("text=Done");
    await page.waitForSelector("form.filter", { state: "detached" });
    assert.equal(await page.textContent("#count"), `${count} of 24 trials`);
  }
});

test("on a phone, a drag along an axis filters, also between two whole numbers, and all text is legible", async (context) => {
  const folder = await sandbox(context, {
    command: ["sh", "-c", `echo "{\\"y\\": $1}"`, "sh", "{x}"],
    parameters: { x: [7, 8, 9, 10] },
  });
  const page = await folder.open(`${await folder.mailed()}#view=explore`, {
    viewport: { width: 400, height: 700 },
    hasTouch: true,
    isMobile: true,
  });
  const axis = page.locator("[data-axis=x]");
  await axis.scrollIntoViewIfNeeded();
  const [grip, eight, nine] = await Promise.all(
    [axis.locator(".grip"), axis.getByText("8"), axis.getByText("9")].map((own) => own.boundingBox()),
  );
  const [touch, before] = [await page.context().newCDPSession(page), await page.evaluate(() => scrollY)];
  for (const [type, share] of [["touchStart", 0.1], ["touchMove", 0.3], ["touchMove", 0.6], ["touchEnd"]]) {
    const point = { x: grip.x + grip.width / 2, y: eight.y + eight.height / 2 + share * (nine.y - eight.y) };
    await touch.send("Input.dispatchTouchEvent", { type, touchPoints: share ? [point] : [] });
    if (share) assert.equal(await page.evaluate(() => scrollY), before);
  }
  await becomes(() => column(page, "x"), ["8"]);
  assert.equal(await page.textContent(".chip a"), "x 8 to 8");
  await page.click("header >> text=Report");
  const sizes = await page.$$eval("#report .plot text", (all) =>
    all.map((text) => Number.parseFloat(getComputedStyle(text).fontSize) * text.closest("svg").getScreenCTM().a),
  );
  assert.ok(sizes.length > 0 && Math.min(...sizes) >= 10, `${sizes}`);
});
