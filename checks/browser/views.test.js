// Every view on the demo data.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import {
  DESKTOP,
  PHONE,
  choose,
  clearExample,
  launch,
  pick,
  recommended,
  serve,
  settled,
  tour,
  visit,
} from "./harness.js";

const CONTENT = {
  try: ".recommendations li",
  leaderboard: ".leaderboard .interval",
  ask: ".headline",
  pairwise: ".cells canvas",
  item: ".stem",
  rules: ".rules tbody tr",
  graph: ".network circle",
  map: ".map canvas",
  data: ".columns li",
};

let browser, server, popular;
before(async () => {
  browser = await launch();
  server = await serve(["--demo"]);
  popular = (await server.json("items?limit=4")).items;
});
after(() => Promise.all([browser?.close(), server?.stop()]));

const open = (view, steps, options) => visit(browser, server, view, steps, options);
const percent = (chance) => `${(100 * chance).toFixed(1)}%`;

/** Runs the command that a card copies, and gives its answer. */
async function viaCurl(page, card) {
  const region = page.getByRole("region", { name: card, exact: true });
  await region.getByRole("button", { name: "Copy as curl" }).click();
  await region.getByText("Copied").waitFor();
  const command = await page.evaluate(() => navigator.clipboard.readText());
  return JSON.parse(execSync(`${command} --silent --noproxy '*'`));
}

for (const viewport of [DESKTOP, PHONE]) {
  test(`every view draws at a width of ${viewport.width}`, () => {
    const hasContent = (page) => async (view) => assert.ok(await page.locator(CONTENT[view]).count(), view);
    return open("try", (page) => tour(page, hasContent(page)), { viewport });
  });
}

test("scores change the list, and the link and the curl command keep it", () =>
  open("try", async (page) => {
    const forAnyone = await recommended(page);
    await pick(page, "Add a title", popular[0].title);
    await pick(page, "Add a title", popular[1].title);
    await page.locator(".ratings li").last().getByRole("radio", { name: "1" }).check();
    await settled(page);
    const personal = await recommended(page);
    assert.notDeepEqual(personal, forAnyone);
    const { items } = await viaCurl(page, "Recommended");
    assert.deepEqual(
      items.map((item) => item.title),
      personal,
    );
    assert.deepEqual(
      await page.locator(".reason").allInnerTexts(),
      items.map((item) => item.reason),
    );

    await page.reload();
    await page.locator(".ratings").getByText(popular[1].title).waitFor();
    await settled(page);
    assert.deepEqual(await recommended(page), personal);
  }));

test("the decision follows the item and the loss", () =>
  open('try?ratings=[["1",5],["2",1]]', async (page) => {
    await pick(page, "Predict a title", popular[2].title);
    await choose(page, "loss", "asymmetric");
    const [{ item, level }] = (await viaCurl(page, "Prediction")).predictions;
    assert.equal(item, popular[2].item);
    assert.match(await page.getByRole("region", { name: "Prediction" }).innerText(), /"loss":"asymmetric"/);
    assert.equal(await page.locator(".marked .name").innerText(), String(level));
    await page.getByText("only tells bad from good").waitFor();

    await choose(page, "loss", "cautious");
    const [cautious] = (await viaCurl(page, "Prediction")).predictions;
    assert.match(await page.getByRole("region", { name: "Prediction" }).innerText(), /"loss":{"over":3,"under":1}/);
    assert.equal(await page.locator(".marked .name").innerText(), String(cautious.level));
  }));

test("favourites are put in order, and are sent as `top`", () =>
  open("try", async (page) => {
    await page.getByRole("radio", { name: "Favourites" }).check();
    await pick(page, "Add a title", popular[0].title);
    await pick(page, "Add a title", popular[1].title);
    await page.getByRole("button", { name: `Move ${popular[1].title} up` }).click();
    await settled(page);
    await page.reload();
    await page.locator(".entries li").first().getByText(popular[1].title).waitFor();
    await settled(page);
    const { items } = await viaCurl(page, "Recommended");
    const sent = await page.getByRole("region", { name: "Recommended" }).innerText();
    assert.ok(sent.includes(JSON.stringify({ top: [popular[1].item, popular[0].item] }).slice(1, -1)), sent);
    assert.deepEqual(
      items.map((item) => item.title),
      await recommended(page),
    );
  }));

test("tiers are arranged by keyboard and by dragging", () =>
  open('try?as=tiers&tiers=[["1"],["2"],["3"]]', async (page) => {
    const tiers = () => new URLSearchParams(page.url().split("?")[1]).get("tiers");
    await page.locator(".chip").last().getByText("The").waitFor();
    await page.locator(".chip").last().getByRole("button", { name: / up$/ }).press("Enter");
    assert.equal(tiers(), '[["1"],["2","3"]]');
    await page.keyboard.press("Enter");
    assert.equal(tiers(), '[["1"],["3"],["2"]]');
    await page.locator(".chip .title").last().dragTo(page.locator(".tier").first());
    assert.equal(tiers(), '[["1","2"],["3"]]');
  }));

test("an event and a condition give the service's probability and support", () =>
  open("ask", async (page) => {
    await clearExample(page);
    for (const [at, { title }] of popular.entries()) await pick(page, at < 2 ? "the event" : "the condition", title);
    const [a, b, c, d] = popular.map((item) => item.item);
    const chance = await server.json(`probability?event=${a}>${b}&given=${c}>${d}`);
    assert.equal(await page.locator(".headline").innerText(), percent(chance.probability));
    assert.match(await page.locator(".support").innerText(), new RegExp(`Support: ${chance.support} user`));
    await page.getByRole("button", { name: "Everything else" }).first().click();
    await settled(page);
    assert.ok((await viaCurl(page, "Probability")).probability < chance.probability);
  }));

test("the heat map is read by keyboard, and leads to the same probability", () =>
  open("pairwise?top=10&order=tag", async (page) => {
    const { matrix } = await server.json("pairwise?top=10&order=tag");
    await page.locator(".cells").press("ArrowRight");
    assert.equal(await page.locator(".tooltip strong").innerText(), percent(matrix[0][2]));
    await page.keyboard.press("Enter");
    assert.equal(await page.locator(".headline").innerText(), percent(matrix[0][2]));
    await page.goBack();
    await page.locator(".names li").nth(9).waitFor();
    assert.equal(await page.locator(".names li").count(), 10);
  }));

test("every kind of rule shows, and saves as CSV", () =>
  open("rules?top=20", async (page) => {
    for (const measure of ["", "empirical"]) {
      await choose(page, "measure", measure);
      for (const kind of ["pairs", "dislike", "like"]) {
        await choose(page, "kind", kind);
        assert.equal(await page.locator(".rules tbody tr").count(), 20, `${kind} ${measure}`);
      }
    }
    const saving = page.waitForEvent("download");
    await page.getByRole("button", { name: "CSV" }).click();
    assert.match(readFileSync(await (await saving).path(), "utf8"), /^"if","then",/);
  }));

test("a cluster leads to its item, and a high threshold to an empty graph", () =>
  open("graph?top=30", async (page) => {
    const member = page.locator(".clusters a").first();
    const title = await member.innerText();
    await member.click();
    assert.equal(await page.locator(".subject").innerText(), title);
    await page.getByRole("link", { name: "Clusters" }).click();
    await page.getByLabel("Least lift").fill("900");
    await page.keyboard.press("Enter");
    await page.getByText("No two items have a lift above 900").waitFor();
  }));

test("a slow answer shows as loading, and a refused one says why", () => {
  const steps = async (page) => {
    assert.match(await page.getByRole("alert").innerText(), /top: 9999 is over the limit/);
    let release;
    const held = new Promise((resolve) => (release = resolve));
    await page.route("**/pairwise?*", (route) => held.then(() => route.continue()));
    await page.locator("select[name=top]").selectOption("10");
    await page.getByText("Loading…").waitFor();
    release();
    await page.locator(".cells").waitFor();
  };
  return open("pairwise?top=9999", steps, { refusals: [422] });
});
