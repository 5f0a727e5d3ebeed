// Retakes docs/dashboard.png on the demo data: RANKWISE_BINARY=/path/to/rankwise node checks/browser/screenshot.js

import { fileURLToPath } from "node:url";
import { launch, serve, visit } from "./harness.js";

const path = fileURLToPath(new URL("../../docs/dashboard.png", import.meta.url));
const [browser, server] = [await launch(), await serve(["--demo"])];
try {
  const { items } = await server.json("items?limit=12");
  const loved = items.filter((item) => item.tags[0] === items[0].tags[0]).slice(0, 2);
  const others = items.filter((item) => item.tags[0] !== items[0].tags[0]);
  const ratings = [...loved.map(({ item }) => [item, 5]), [others[0].item, 4], [others[1].item, 1]];
  const viewport = { width: 1280, height: 930 };
  await visit(browser, server, `try?ratings=${JSON.stringify(ratings)}`, (page) => page.screenshot({ path }), {
    viewport,
  });
} finally {
  await Promise.all([browser.close(), server.stop()]);
}
