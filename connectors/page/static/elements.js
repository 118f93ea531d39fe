// A page's scripts are joined into one module, this one first. Users' text only ever becomes a text node.

const $ = (selector) => document.querySelector(selector);
const present = (nodes) => nodes.filter((node) => node != null && node !== false);
const fill = (node, ...children) => node.replaceChildren(...present(children));

function el(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...present(children));
  return node;
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...present(children));
  return node;
}

const badge = (text, kind) => el("span", { className: `badge ${kind}` }, text);
const message = (kind, ...words) => el("p", { className: `alert ${kind}` }, ...words);
const muted = (...words) => el("p", { className: "muted" }, ...words);
