// Requests to the service that served the page.

/** A POST if there is a `body`. @param {string} path @param {unknown} [body] @param {RequestInit} [options] */
export function request(path, body, options = {}) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  // From location.origin, since fetch refuses an address that holds a password.
  const url = new URL(path, location.origin + location.pathname);
  return fetch(url, body ? { ...post, ...options } : options);
}

/** An event has its id before it is sent, so sending it twice reports it once. @param {string} sender */
export const newId = (sender) => `${sender}-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
