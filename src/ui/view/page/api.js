// Requests to the server. Each carries the token from the page's own address.

const token = new URLSearchParams(location.search).get("token") ?? "";

/**
 * @param {string} path
 * @param {Record<string, string | number>} query
 */
function address(path, query) {
  const pairs = Object.entries(query).map(([name, value]) => [name, String(value)]);
  return `/api/${path}?${new URLSearchParams(pairs)}`;
}

/**
 * @param {string} url
 * @param {RequestInit} options
 */
async function request(url, options) {
  const headers = { "X-Token": token, "Content-Type": "application/json" };
  const response = await fetch(url, { ...options, headers }).catch(() => {
    throw new Error("bcg view does not answer. If it has ended, run it and open its new address.");
  });
  if (!response.ok) {
    const answer = await response.json().catch(() => ({}));
    throw new Error(answer.error ?? `The server answered with status ${response.status}.`);
  }
  return response;
}

/**
 * @param {string} path
 * @param {Record<string, string | number>} query
 * @param {AbortSignal} [signal]
 */
export async function get(path, query = {}, signal) {
  return (await request(address(path, query), { signal })).json();
}

/**
 * @param {string} path
 * @param {object} body
 */
export function post(path, body = {}) {
  return request(`/api/${path}`, { method: "POST", body: JSON.stringify(body) });
}

/**
 * @param {string} path
 * @param {Record<string, string>} query
 * @param {Blob} body
 */
export async function upload(path, query, body) {
  return (await request(address(path, query), { method: "POST", body })).json();
}

/**
 * An address for a link or a frame, which cannot send a header.
 * @param {string} path
 */
export function linkTo(path) {
  return address(path, { token });
}
