// Uses the types that openapi-typescript makes. Usage: node use.js URL KEY

import createClient from "openapi-fetch";
import type { paths } from "./schema.js";

declare const process: { argv: string[] };
const [baseUrl, key] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });

function expect(holds: unknown, answer: unknown) {
  if (!holds) throw new Error(JSON.stringify(answer));
}

const report = await client.POST("/import", {
  params: { query: { separator: "!", header: false, format: "long", skip_bad_rows: true } },
  body: "cy!x!5\ncy!y!1\ndi!x!4\ndi!z!2\n",
  bodySerializer: (body) => body,
});
expect(report.data?.ratings === 4, report);
await client.POST("/refit");

const listed = await client.POST("/recommend", { body: { ratings: { x: 5 }, candidates: ["x", "z"] } });
expect(listed.data?.items.map((entry) => entry.item).join() === "z", listed);
const missing = await client.GET("/items/{id}", { params: { path: { id: "a/b" } } });
expect(missing.error?.code === "unknown_item", missing);

for (const [answer, expected] of [
  [await client.GET("/pairwise.csv", { params: { query: { top: 2 } }, parseAs: "text" }), '"item",'],
  [await client.GET("/pairwise", { params: { query: { format: "csv" } }, parseAs: "text" }), '"item",'],
  [await client.GET("/export", { parseAs: "text" }), '"cy"'],
  [await client.GET("/metrics", { parseAs: "text" }), "rankwise_ready 1"],
] as const) {
  expect(answer.data?.includes(expected), answer);
}
console.log("The TypeScript client works.");
