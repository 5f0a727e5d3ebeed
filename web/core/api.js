// Requests to the service. Each is a plain description, so it can be sent, copied as curl, or saved as CSV.

/** @import * as Answers from "./answers.js" */
/** @typedef {Record<string, string | number | string[] | undefined>} Query */
/**
 * `answer` is never set: it carries the type of what comes back.
 * @template T
 * @typedef {{path: string, query?: Query, body?: object, hasCsv?: boolean, answer?: T}} Call
 */

const KEY_NAME = "rankwise.key";

export const api = {
  /** @type {() => Call<Answers.Stats>} */
  stats: () => ({ path: "stats" }),
  /** @type {(query: Query) => Call<Answers.Found>} */
  items: (query) => ({ path: "items", query }),
  /** @type {(id: string) => Call<Answers.Item>} */
  item: (id) => ({ path: `items/${encodeURIComponent(id)}` }),
  /** @type {(id: string, query: Query) => Call<Answers.Similar>} */
  similar: (id, query) => ({ path: `items/${encodeURIComponent(id)}/similar`, query, hasCsv: true }),
  /** @type {(body: object) => Call<Answers.Recommendations>} */
  recommend: (body) => ({ path: "recommend", body }),
  /** @type {(body: object) => Call<Answers.Predictions>} */
  predict: (body) => ({ path: "predict", body }),
  /** @type {(query: Query) => Call<Answers.Chance>} */
  probability: (query) => ({ path: "probability", query }),
  /** @type {(query: Query) => Call<Answers.Leaderboard>} */
  leaderboard: (query) => ({ path: "leaderboard", query, hasCsv: true }),
  /** @type {(query: Query) => Call<Answers.Pairwise>} */
  pairwise: (query) => ({ path: "pairwise", query, hasCsv: true }),
  /** @type {(query: Query) => Call<Answers.Rules>} */
  rules: (query) => ({ path: "rules", query, hasCsv: true }),
  /** @type {(query: Query) => Call<Answers.Graph>} */
  graph: (query) => ({ path: "graph", query, hasCsv: true }),
  /** @type {(query: Query) => Call<Answers.UserMap>} */
  map: (query) => ({ path: "map", query, hasCsv: true }),
};

export class Problem extends Error {
  /** @param {string} code @param {string} detail */
  constructor(code, detail) {
    super(detail);
    this.code = code;
  }
}

/** The key lasts as long as the tab, and never enters a link or a copied command. */
export function storedKey() {
  try {
    return sessionStorage.getItem(KEY_NAME) ?? "";
  } catch {
    // A browser that blocks storage can still use an open service.
    return "";
  }
}

/** @param {string} key */
export function storeKey(key) {
  sessionStorage.setItem(KEY_NAME, key);
}

/** @param {Call<unknown>} call */
function address({ path, query = {} }) {
  const url = new URL(path, document.baseURI);
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values ?? []].flat()) url.searchParams.append(name, String(value));
  }
  return url.href;
}

/** @param {Call<unknown>} call @param {AbortSignal} [signal] */
async function respond(call, signal) {
  const headers = new Headers(storedKey() ? { Authorization: `Bearer ${storedKey()}` } : {});
  if (call.body) headers.set("Content-Type", "application/json");
  const options = { method: call.body ? "POST" : "GET", body: JSON.stringify(call.body), headers, signal };
  const response = await fetch(address(call), options).catch(() => {
    throw new Problem("unreachable", "The service did not answer. Check that it is running.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(problem.code ?? "failed", problem.detail ?? `The service answered with status ${response.status}.`);
}

/**
 * @template T
 * @param {Call<T>} call
 * @param {AbortSignal} [signal]
 * @returns {Promise<T>}
 */
export async function send(call, signal) {
  return (await respond(call, signal)).json();
}

/** @param {Call<unknown>} call */
export async function fetchCsv(call) {
  return (await respond({ ...call, query: { ...call.query, format: "csv" } })).blob();
}

/** @param {Call<unknown>} call */
export function asCurl(call) {
  const quoted = (/** @type {string} */ text) => `'${text.replaceAll("'", "'\\''")}'`;
  const parts = [`curl ${quoted(address(call))}`];
  if (storedKey()) parts.push('-H "Authorization: Bearer $RANKWISE_API_KEY"');
  if (call.body) parts.push("-H 'Content-Type: application/json'", `-d ${quoted(JSON.stringify(call.body))}`);
  return parts.join(" \\\n  ");
}
