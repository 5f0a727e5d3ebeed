// Awkward titles, little or no data, and a closed service.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { PHONE, clearExample, launch, pick, served, settled, tour, visit } from "./harness.js";

const MARKUP = "<img src=x onerror=alert(1)>";
const IDS = ["a > b", 'say "x"', "it's/1,2", "*", "=1+1", "東京"];

let browser;
before(async () => (browser = await launch()));
after(() => browser?.close());

/** Two camps with opposite tastes, over items whose ids, titles and tags all need escaping. */
function awkwardFiles() {
  const row = (cells) => cells.map((cell) => `"${String(cell).replaceAll('"', '""')}"`).join(",");
  const score = (user, at) => (user % 2 === at % 2 ? 4 : 1) + ((user * 7 + at * at) % 3 === 0);
  const ratings = Array.from({ length: 80 }, (_, user) => IDS.map((id, at) => row([user, id, score(user, at)])));
  const items = IDS.map((id, at) => row([id, `${MARKUP} ${"long".repeat(4 * at)} no${at}`, `<b>tag${at % 2}`]));
  return {
    "ratings.csv": ["user,item,rating", ...ratings.flat()].join("\n"),
    "items.csv": ["item,title,tags", ...items].join("\n"),
  };
}

test("markup in titles stays text, and any id works", async (context) => {
  const server = await served(context, ["--data", "ratings.csv", "--items", "items.csv"], { files: awkwardFiles() });
  const policy = (await fetch(server.url)).headers.get("content-security-policy");
  assert.match(policy, /default-src 'none'; script-src 'self';/);
  const steps = async (page) => {
    await clearExample(page);
    for (const at of IDS.keys()) await pick(page, "the event", `no${at}`);
    await page.reload();
    await page.locator(".headline").waitFor();
    await tour(page, async (view) => {
      assert.equal(await page.locator("main img").count(), 0, view);
      assert.ok(view === "data" || (await page.locator("main").innerText()).includes(MARKUP), view);
    });
  };
  await visit(browser, server, "ask", steps, { viewport: PHONE });
  for (const person of [
    { as: "clicks", clicks: JSON.stringify(IDS.slice(0, 2)) },
    { as: "choices", choices: JSON.stringify([[[IDS[0]], [IDS[1]]]]) },
  ]) {
    await visit(browser, server, `try?${new URLSearchParams(person)}`, async (page) => {
      await page.locator(".entries").getByText(`${MARKUP} long`).waitFor();
      assert.equal(await page.locator(".recommendations li").count(), IDS.length - 2);
      assert.equal(await page.locator("main img").count(), 0);
    });
  }
});

test("an empty database shows empty states", async (context) => {
  const server = await served(context, ["--database", "sqlite://empty.db"]);
  const isEmpty = (page) => async (view) => assert.ok(await page.locator(".empty").count(), view);
  await visit(browser, server, "try", (page) => tour(page, isEmpty(page)));
});

test("pure rankings without titles work, even from a damaged link", async (context) => {
  const server = await served(context, ["--data", "few.txt"], { files: { "few.txt": "a > b > c\nc > a,b\nb > a\n" } });
  await visit(
    browser,
    server,
    'try?tiers=[["a"],7,["b","a",{}]]&ratings=[[&clicks=[1]&choices=[[7],"a"]',
    async (page) => {
      assert.deepEqual(await page.locator(".chip .title").allInnerTexts(), ["a", "b"]);
      assert.match(await page.locator(".verdict").innerText(), /Tier [12]/);
      await tour(page);
    },
  );
});

test("a closed service asks for its key, and never shows it", async (context) => {
  const env = { RANKWISE_API_KEY: "a-key-for-the-browser-check", RANKWISE_PUBLIC_READS: "false" };
  const server = await served(context, ["--data", "ratings.csv"], { files: awkwardFiles(), env });
  const steps = async (page) => {
    await page.getByRole("button", { name: "Enter the key" }).click();
    await page.getByLabel("Key", { exact: true }).fill(env.RANKWISE_API_KEY);
    await page.keyboard.press("Enter");
    await page.locator(".recommendations").waitFor();
    await settled(page);
    await page.getByRole("button", { name: "Copy as curl" }).first().click();
    assert.match(await page.locator(".command").first().innerText(), /Bearer \$RANKWISE_API_KEY/);
    assert.ok(!(page.url() + (await page.content())).includes(env.RANKWISE_API_KEY));
    await tour(page);
  };
  await visit(browser, server, "try", steps, { refusals: [401] });
});
