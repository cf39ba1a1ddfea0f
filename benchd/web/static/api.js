// The daemon's JSON API. The session cookie travels with every same-origin request.

const ROOT = "/api/v1/";
const PATIENCE_MS = 20_000;
// A command needs this beside the cookie, which other ports of the host are sent too.
const KEY = "Benchd-Session-Key";
let key = "";

/** `status` is the HTTP status, or 0 where no answer came. */
export class ApiError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** Parameters that are null, undefined or empty are left out. */
export function url(path, params = {}) {
  const given = Object.entries(params).filter(([, value]) => (value ?? "") !== "");
  return ROOT + path + (given.length ? `?${new URLSearchParams(given)}` : "");
}

export function get(path, params) {
  return request(url(path, params), {});
}

export function post(path, body = {}) {
  const headers = { "Content-Type": "application/json", [KEY]: storedKey() };
  return request(url(path), { method: "POST", headers, body: JSON.stringify(body) });
}

/** Where the browser forbids storage, the key lasts as long as the page. */
function storedKey(fresh) {
  key = fresh ?? key;
  try {
    if (fresh) localStorage.setItem(KEY, fresh);
    return localStorage.getItem(KEY) ?? key;
  } catch {
    return key;
  }
}

async function request(address, options) {
  let response, text;
  try {
    response = await fetch(address, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
    text = await response.text();
  } catch {
    throw new ApiError("the daemon did not answer", 0);
  }
  if (response.headers.has(KEY)) storedKey(response.headers.get(KEY));
  const isJson = response.headers.get("Content-Type")?.includes("json");
  const answer = isJson && text ? JSON.parse(text) : null;
  if (response.ok) return answer;
  throw new ApiError(answer?.error ?? `the daemon answered ${response.status}`, response.status);
}
