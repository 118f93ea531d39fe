// The small components that the page's lists are made of.

import { all, html, present } from "../common/dom.js";

const MOST_ROWS = 100;

/** @param {string} id */
export const orderLink = (id) => html`<a href="#order=${encodeURIComponent(id)}">${id}</a>`;

/** @param {string} name @param {string} text */
export const machineLink = (name, text) => html`<a href="#machine=${encodeURIComponent(name)}">${text}</a>`;

/** @param {string} text @param {() => void} action */
export const linkButton = (text, action) => html`<button type="button" class="link" @click=${action}>${text}</button>`;

/**
 * @template Item
 * @typedef {[title: string, className: string, cell: (item: Item, index: number) => unknown] | false} Column
 */

/**
 * On a narrow screen, each row of a wide table becomes a card whose cells carry their titles.
 * @template Item
 * @param {Item[]} items
 * @param {Column<Item>[]} givenColumns
 * @param {object} options
 * @param {unknown} [options.heading] It stands above the titles, so a browser prints it on every page.
 * @param {(item: Item) => boolean} [options.isChosen]
 * @param {(item: Item) => void} [options.onClick]
 * @param {(item: Item | null) => void} [options.onPoint]
 * @param {(item: Item) => Record<string, string | false | undefined>} [options.below] Lines, by their class.
 */
export function table(items, givenColumns, { heading, isChosen, onClick, onPoint, below } = {}) {
  const columns = present(givenColumns);
  const titles = columns.map(
    ([title, className]) => html`<th class=${className.includes("num") && "num"}>${title}</th>`,
  );

  /** @param {[string, string | false | undefined]} line */
  const lineBelow = ([className, words]) =>
    !!words && html`<tr class="needs ${className}"><td></td><td colspan=${columns.length - 1}>${words}</td></tr>`;

  /** @param {Item} item @param {number} index */
  function row(item, index) {
    const cells = columns.map(
      ([title, className, cell]) => html`<td class=${className} data-label=${title}>${cell(item, index) || null}</td>`,
    );
    return html`<tr
        class=${isChosen?.(item) ? "chosen" : ""}
        @click=${onClick && (() => onClick(item))}
        @mouseenter=${onPoint && (() => onPoint(item))}
        @mouseleave=${onPoint && (() => onPoint(null))}
      >${cells}</tr>${Object.entries(below?.(item) ?? {}).map(lineBelow)}`;
  }

  return html`<table class=${columns.length > 4 ? "wide" : ""}>
    <thead>
      ${!!heading && html`<tr class="printed"><th colspan=${columns.length}>${heading}</th></tr>`}
      <tr>${titles}</tr>
    </thead>
    <tbody>${items.map(row)}</tbody>
  </table>`;
}

/** The first of some items in a box, or nothing. @template Item @param {Item[]} items @param {Column<Item>[]} columns */
export function shortList(items, columns) {
  return items.length > 0 && html`<div class="scroll short">${table(items.slice(0, MOST_ROWS), columns)}</div>`;
}

// The tables that come with the page need their titles in their cells too.
export function labelGivenTables() {
  for (const each of all("table.wide")) {
    const titles = [...each.querySelectorAll("th")].map((title) => title.textContent.trim());
    for (const cell of each.querySelectorAll("td")) cell.dataset.label = titles[cell.cellIndex];
  }
}
