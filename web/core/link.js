// A view's state lives in the address, as `#/view?name=value`, so that a link keeps it.

/** @typedef {Record<string, string | undefined>} Fields */

/** @type {Map<string, string>} */
const lastAddresses = new Map();

/** @param {string} view @param {Fields} fields */
export function addressOf(view, fields = {}) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) if (value) query.set(name, value);
  return `#/${view}${query.size ? `?${query}` : ""}`;
}

/** The view as it was left. @param {string} view */
export function lastAddress(view) {
  return lastAddresses.get(view) ?? addressOf(view);
}

export class Link {
  /** @type {Fields} */
  #fields;

  constructor() {
    const [path, ...query] = location.hash.replace(/^#\/?/, "").split("?");
    this.view = path;
    this.#fields = Object.fromEntries(new URLSearchParams(query.join("?")));
  }

  /** @param {string} name */
  get(name) {
    return this.#fields[name] || undefined;
  }

  /** A link can be cut short or edited, so the caller checks the shape. @param {string} name @returns {unknown} */
  json(name) {
    try {
      return JSON.parse(this.get(name) ?? "null");
    } catch {
      return null;
    }
  }

  /** @param {string[]} names */
  pick(...names) {
    return Object.fromEntries(names.map((name) => [name, this.get(name)]));
  }

  /** @param {Fields} changes */
  set(changes) {
    Object.assign(this.#fields, changes);
    const address = addressOf(this.view, this.#fields);
    lastAddresses.set(this.view, address);
    history.replaceState(null, "", address);
  }
}

/** A list as a field, which is left out when empty. @param {unknown[]} list */
export function listField(list) {
  return list.length ? JSON.stringify(list) : undefined;
}
