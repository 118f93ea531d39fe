// The scripts are joined into one module, this one first. Users' text only ever becomes a text node.

const data = JSON.parse(document.getElementById("data").textContent);
data.period = JSON.parse(document.getElementById("data").dataset.period);
const $ = (selector) => document.querySelector(selector);
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

const numbers = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });
const number = (value) => (value == null ? "–" : numbers.format(value + 0));
const signed = (value) => (value > 0 ? "+" : "") + number(value);
const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

function el(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

const cell = (content, className = "") => el("td", { className }, content);
const badge = (text, kind) => el("span", { className: `badge ${kind}` }, text);

// A heading that starts with ">" is that of a column of numbers.
function table(headings, rows) {
  const head = headings.map((h) => el("th", { className: h[0] === ">" ? "num" : "" }, h.replace(/^>/, "")));
  return el("table", {}, el("thead", {}, el("tr", {}, ...head)), el("tbody", {}, ...rows));
}

// Plotly reads some HTML tags in its labels.
const label = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function plot(node, traces, layout) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("ink") };
  const base = { font, dragmode: false, hoverlabel: { bgcolor: "white", font, align: "left" } };
  return Plotly.react(node, traces, { ...base, ...layout }, { displayModeBar: false, responsive: true });
}

const clock = { month: "short", day: "numeric", year: "numeric", hour: "2-digit", minute: "2-digit" };
for (const time of document.querySelectorAll("time")) {
  time.textContent = new Date(time.dateTime).toLocaleString("en-GB", { ...clock, timeZoneName: "short" });
}
