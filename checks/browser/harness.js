// Starts the real server and a headless browser, both on loopback.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

export const VIEWS = ["try", "item", "leaderboard", "ask", "pairwise", "rules", "graph", "map", "data"];
export const DESKTOP = { width: 1280, height: 860 };
export const PHONE = { width: 375, height: 720 };

const BROWSERS = ["chromium", "chromium-browser", "google-chrome"];
const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];
const PATIENCE_MILLISECONDS = 120_000;

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** Runs `rankwise serve` in a folder of its own that holds `files`. */
export async function serve(flags, { files = {}, env = {} } = {}) {
  assert.ok(process.env.RANKWISE_BINARY, "RANKWISE_BINARY must name the server; checks/browser/run sets it");
  const cwd = mkdtempSync(join(tmpdir(), "rankwise-browser-"));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const listen = `127.0.0.1:${await freePort()}`;
  const options = { cwd, env: { RANKWISE_LOG_LEVEL: "error", ...env }, stdio: ["ignore", "ignore", "inherit"] };
  const child = spawn(process.env.RANKWISE_BINARY, ["serve", "--listen", listen, ...flags], options);
  const ended = once(child, "exit");
  const stop = async () => {
    child.kill();
    await ended;
    rmSync(cwd, { recursive: true });
  };
  const url = `http://${listen}/`;
  const deadline = Date.now() + PATIENCE_MILLISECONDS;
  while (!(await fetch(`${url}readyz`).catch(() => undefined))?.ok) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await stop();
      assert.fail("the server did not become ready");
    }
    await sleep(100);
  }
  return { url, stop, json: async (path, init) => (await fetch(url + path, init)).json() };
}

export function launch() {
  const folders = process.env.PATH.split(delimiter);
  const executablePath = BROWSERS.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  assert.ok(executablePath, `none of ${BROWSERS.join(", ")} is on PATH`);
  return chromium.launch({ executablePath, args: QUIET });
}

/** Waits until a view is there and nothing in it is loading. */
export function settled(page) {
  return page.waitForFunction(
    () =>
      document.querySelector(".body, .empty") &&
      !document.querySelector("[aria-busy], .card:not([hidden]) > .body:empty"),
  );
}

/**
 * Opens a view and runs `steps`. Fails on any console error or request elsewhere.
 * The browser logs a refused request as an error, so `refusals` lists the statuses that the steps bring about.
 */
export async function visit(browser, server, view, steps, { viewport = DESKTOP, refusals = [] } = {}) {
  const page = await browser.newPage({ viewport, permissions: ["clipboard-read", "clipboard-write"] });
  page.setDefaultTimeout(PATIENCE_MILLISECONDS / 4);
  const faults = [];
  const isForeseen = (text) => refusals.some((status) => text.includes(`status of ${status}`));
  page.on("console", (line) => line.type() === "error" && !isForeseen(line.text()) && faults.push(line.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("request", (request) => request.url().includes(server.url) || faults.push(`fetched ${request.url()}`));
  try {
    await page.goto(`${server.url}#/${view}`);
    await settled(page);
    await steps(page);
    await settled(page);
  } finally {
    await page.close();
    assert.deepEqual(faults, []);
  }
}

/** Goes through every tab, none of which may show an error or overflow the window. */
export async function tour(page, inspect = async () => {}) {
  for (const view of VIEWS) {
    await page.evaluate((name) => document.querySelector(`nav a[href^="#/${name}"]`)?.click(), view);
    await page.locator(`nav a:nth-child(${VIEWS.indexOf(view) + 1})[aria-current]`).waitFor();
    await settled(page);
    assert.deepEqual(await page.locator(".error").allInnerTexts(), [], view);
    assert.doesNotMatch(await page.locator("main").innerText(), /NaN|undefined|Infinity/, view);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${view} overflows`);
    await inspect(view);
  }
}

/** Picks a title with the keyboard alone. */
export async function pick(page, box, title) {
  await page.getByRole("combobox", { name: box }).last().fill(title);
  await page.locator("[role=option]").first().waitFor();
  await page.keyboard.press("Enter");
  await settled(page);
}

export async function press(page, role, name) {
  await page.getByRole(role, { name, exact: true }).first().click();
  await settled(page);
}

/** Empties the event and the condition that Ask opens with. */
export async function clearExample(page) {
  while (await page.getByRole("button", { name: "Clear" }).count()) await press(page, "button", "Clear");
}

export function recommended(page) {
  return page.locator(".recommendations .title").allInnerTexts();
}

/** A server that stops when the test ends. */
export async function served(context, flags, options) {
  const server = await serve(flags, options);
  context.after(server.stop);
  return server;
}

export async function choose(page, field, value) {
  await page.locator(`select[name=${field}]`).selectOption(value);
  await settled(page);
}
