// Data that is not ratings: a log of purchases, a log with kinds of event, and the results of games.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { DESKTOP, PHONE, choose, launch, pick, press, recommended, serve, served, tour, visit } from "./harness.js";

const KITS = [
  ["grinder", "beans", "filters"],
  ["teapot", "sencha", "strainer"],
  ["tent", "mat", "stove"],
  ["easel", "canvas", "paints"],
];

/** Each customer buys the first two of a kit together, and two in three buy the third a day later. */
function purchases() {
  const rows = Array.from({ length: 120 }, (_, user) =>
    KITS[user % KITS.length]
      .slice(0, user % 3 ? 3 : 2)
      .map((item, at) => `${user},${item},${1_700_000_000 + 600 * user + (at > 1) * 86_400}`),
  );
  return ["user,item,time", ...rows.flat()].join("\n");
}

/** A league in which the earlier name wins four times in five, and two teams that only ever meet each other. */
function games() {
  const league = ["Ash", "Birch", "Cedar", "Elm"];
  const pairs = league.flatMap((one, at) => league.slice(at + 1).map((other) => [one, other]));
  const rows = [...pairs, ["North", "South"]].flatMap(([one, other]) =>
    Array.from({ length: 20 }, (_, game) => (game % 5 ? `${one},${other}` : `${other},${one}`)),
  );
  return ["winner,loser", ...rows].join("\n");
}

let browser, shop, league;
before(async () => {
  browser = await launch();
  shop = await serve(["--data", "shop.csv"], { files: { "shop.csv": purchases() } });
  league = await serve(["--data", "games.csv"], { files: { "games.csv": games() } });
});
after(() => Promise.all([browser?.close(), shop?.stop(), league?.stop()]));

const region = (page, name) => page.getByRole("region", { name, exact: true });

test("a log opens on clicks, which lead to what comes next and say why", () =>
  visit(browser, shop, "try", async (page) => {
    await pick(page, "Add a title", "tent");
    await press(page, "button", "Click mat");
    await page.reload();
    await page.locator(".recommendations").waitFor();
    assert.deepEqual(await page.locator(".entries .title").allInnerTexts(), ["tent", "mat"]);
    assert.equal((await recommended(page))[0], "stove");
    assert.match(await page.locator(".recommendations .what").first().innerText(), /because of (tent|mat)/);
    assert.equal(await page.locator(".reason").count(), 10);
    assert.doesNotMatch(await page.locator("main").innerText(), /Likes|Predict/);

    await choose(page, "again", "yes");
    await press(page, "button", "Copy as curl");
    assert.match(
      await page.locator(".command").first().innerText(),
      /"history":\["tent","mat"\].*"include_ranked":true/,
    );
    await press(page, "button", "Remove tent");
    assert.deepEqual(await page.locator(".entries .title").allInnerTexts(), ["mat"]);
  }));

test("one item shows what is taken with it and after it", () =>
  visit(browser, shop, "item?id=sencha", async (page) => {
    const first = (name) => region(page, name).locator(".title").first().innerText();
    assert.deepEqual([await first("Taken with it"), await first("Taken after it")], ["teapot", "strainer"]);
  }));

for (const viewport of [DESKTOP, PHONE]) {
  test(`views that need an order say so on a log, and draw on games, at a width of ${viewport.width}`, async () => {
    const saysSo = (page) => page.getByText("This needs ratings").count();
    const onLog = (page) => async (view) =>
      assert.equal(await saysSo(page), ["try", "data"].includes(view) ? 0 : 1, view);
    const onGames = (page) => async (view) => assert.equal(await saysSo(page), 0, view);
    await visit(browser, shop, "try", (page) => tour(page, onLog(page)), { viewport });
    await visit(browser, league, "try", (page) => tour(page, onGames(page)), { viewport });
  });
}

/** Everybody looks at a kit and buys its first item. With `hasReviews`, they rate its last the highest. */
function funnel(hasReviews) {
  const customer = (_, user) => {
    const kit = KITS[user % KITS.length];
    const history = [...kit.map((item) => ({ item, event: "view" })), { item: kit[0], event: "purchase" }];
    const ratings = hasReviews ? { [kit[0]]: 1, [kit[1]]: 3, [kit[2]]: 5 } : undefined;
    return JSON.stringify({ user: String(user), history, ratings });
  };
  return { files: { "funnel.jsonl": Array.from({ length: 120 }, customer).join("\n") } };
}

test("every view draws on a log with kinds of event", async (context) => {
  const server = await served(context, ["--data", "funnel.jsonl"], funnel(false));
  await visit(browser, server, "try", async (page) => {
    await region(page, "Prediction").getByText(/^Depth \d/).waitFor();
    assert.equal(await page.locator("select[name=preference]").count(), 0);
    await tour(page, async (view) => assert.equal(await page.getByText("This needs ratings").count(), 0, view));
  });
});

test("a shop with reviews chooses what the views go by", async (context) => {
  const server = await served(context, ["--data", "funnel.jsonl"], funnel(true));
  await visit(browser, server, "leaderboard", async (page) => {
    const placeInKit = async () => {
      const best = await page.locator(".leaderboard .title").first().innerText();
      return KITS.flat().indexOf(best) % 3;
    };
    assert.equal(await placeInKit(), 2);
    await choose(page, "preference", "behaviour");
    assert.equal(await placeInKit(), 0);
    await tour(page, async (view) => view === "data" || choose(page, "preference", "behaviour"));
  });
});

test("games open on this or that, whose answers reach the service", () =>
  visit(browser, league, "try", async (page) => {
    assert.ok(await page.getByRole("radio", { name: "This or that" }).isChecked());
    const pair = () => page.locator(".pair button").allInnerTexts();
    for (const team of ["Ash", "Elm"]) await pick(page, "Add a title", team);
    assert.deepEqual(await pair(), ["Ash", "Elm"]);
    await press(page, "button", "Elm");
    const skipped = await pair();
    await press(page, "button", "Skip");
    const drawn = await pair();
    assert.notDeepEqual(drawn, skipped);

    const asked = page.waitForRequest("**/recommend");
    await press(page, "button", "A draw");
    assert.deepEqual((await asked).postDataJSON().comparisons, [[["Elm"], ["Ash"]], [drawn]]);
    await press(page, "radio", "Tiers");
    await press(page, "radio", "This or that");
    await page.reload();
    await page.locator(".entries").getByText("level with").waitFor();
    assert.equal(await page.locator(".entries li").count(), 2);
  }));

test("the leaderboard keeps apart those who never met", () =>
  visit(browser, league, "leaderboard", async (page) => {
    const tables = await page.locator(".leaderboard").all();
    assert.deepEqual(await Promise.all(tables.map((table) => table.locator(".title").allInnerTexts())), [
      ["Ash", "Birch", "Cedar", "Elm"],
      ["North", "South"],
    ]);
    assert.match(await page.locator(".apart").innerText(), /Not comparable/);
    const [{ interval }] = (await league.json("leaderboard")).items;
    const span = interval.map((end) => `${(100 * end).toFixed(1)}%`).join(" to ");
    assert.equal(await page.locator(".interval").first().getAttribute("aria-label"), span);
  }));
