// The planner's page: its data, its numbers and its tables.

const data = JSON.parse($("#data").textContent);
data.period = JSON.parse($("#data").dataset.period);

const numbers = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const smallNumbers = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 2 });
const number = (value) =>
  value == null ? "–" : (Math.abs(value) < 10 ? smallNumbers : numbers).format(value + 0);
const signed = (value) => (value > 0 ? "+" : "") + number(value);
const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const wholeMinutes = (minutes) => count(Math.max(Math.round(minutes), 1), "minute");
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

const cell = (content, className = "") => el("td", { className }, content);
const row = (...cells) => el("tr", {}, ...cells);
const scrolling = (node) => el("div", { className: "scroll short" }, node);
const orderLink = (id) => el("a", { href: `#order=${encodeURIComponent(id)}` }, id);
const machineLink = (name, text) => el("a", { href: `#machine=${encodeURIComponent(name)}` }, text);

// On a narrow screen, each row of a wide table becomes a card whose cells carry their headings.
function labelCells(node) {
  const headings = [...node.tHead.rows[0].cells].map((heading) => heading.textContent.trim());
  for (const each of node.querySelectorAll("td")) each.dataset.label = headings[each.cellIndex];
  return node;
}

// A heading that starts with ">" is that of a column of numbers.
function table(headings, rows) {
  const head = present(headings).map((h) =>
    el("th", { className: h[0] === ">" ? "num" : "" }, h.replace(/^>/, "")),
  );
  const className = head.length > 4 ? "wide" : "";
  return labelCells(el("table", { className }, el("thead", {}, row(...head)), el("tbody", {}, ...rows)));
}

// The server sends a table as a list for each column.
function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, index) => {
    const record = {};
    for (const name of names) record[name] = columns[name][index];
    return record;
  });
}
