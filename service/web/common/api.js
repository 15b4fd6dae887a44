// Requests to the service. Addresses are relative, so the page also works under a proxy's prefix.

import { setText } from "./dom.js";
import { capitalised } from "./format.js";
import { currentKey, replaceKey } from "./key.js";

const RETRY_MILLISECONDS = 1500;
const PASSING_TROUBLE = [0, 502, 503, 504];
const offline = document.getElementById("offline");
const retrying = new Set();

/** Something that cannot be done, and why. It has the members of the API's problem details. */
export class Refusal extends Error {
  constructor(details) {
    super(details.detail);
    Object.assign(this, details);
  }
}

export const address = (path, query = {}) =>
  new URL(`v1/${path}?${new URLSearchParams(query)}`.replace(/\?$/, ""), document.baseURI).href;

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export const hasEnded = ({ state }) => state !== "queued" && state !== "running";

/** Gives the answer's `body`, read as "json" or as a "blob", and its `headers`. */
export async function request(path, query, { as = "json", ...options } = {}) {
  const key = currentKey();
  let response, body;
  try {
    const headers = key ? { Authorization: `Bearer ${key}` } : {};
    response = await fetch(address(path, query), { ...options, headers });
    if (response.ok && response.status !== 204) body = await response[as]();
  } catch {
    options.signal?.throwIfAborted();
    throw new Refusal({ status: 0, detail: "the server cannot be reached: check that it is running" });
  }
  if (response.ok) return { body, headers: response.headers };
  if (response.status === 401) {
    await replaceKey(key);
    return request(path, query, { as, ...options });
  }
  const details = await response.json().catch(() => ({}));
  const { status } = response;
  throw new Refusal({ detail: `the server answered with status ${status}`, ...details, status });
}

/** Reading is safe to repeat, so this waits out a server that is away, and says so meanwhile. */
export async function get(path, query, signal) {
  const attempt = {};
  try {
    for (;;) {
      try {
        return (await request(path, query, { signal })).body;
      } catch (error) {
        if (!PASSING_TROUBLE.includes(error.status)) throw error;
        retrying.add(attempt);
        setText(offline, `${capitalised(error.message)}. This page keeps trying.`);
        offline.hidden = false;
        await pause(RETRY_MILLISECONDS);
      }
    }
  } finally {
    retrying.delete(attempt);
    offline.hidden = !retrying.size;
  }
}

export async function post(path, value) {
  return (await request(path, {}, { method: "POST", body: JSON.stringify(value) })).body;
}

/** Pass a job or study to `show` until it has ended. The slower `show` is, the less often it is called. */
export async function follow(path, leastSeconds, signal, show) {
  for (let wait = 0; ;) {
    const view = await get(path, { wait }, signal);
    const started = performance.now();
    await show(view);
    if (hasEnded(view)) return;
    const seconds = (performance.now() - started) / 1000;
    wait = Math.min(Math.max(leastSeconds, 3 * seconds, document.hidden ? 5 : 0), 60);
  }
}
