// Shapes, text and colours on a canvas. The colours are those of the page's style.

const pageStyle = getComputedStyle(document.body);
/** @type {Map<string, string>} */
const colours = new Map();

/** @param {string} name A variable of the style, or a colour of CSS. */
export function colour(name) {
  if (!colours.has(name)) colours.set(name, pageStyle.getPropertyValue(`--${name}`).trim() || name);
  return colours.get(name) ?? name;
}

const { fontFamily } = pageStyle;

/** @param {number} weight */
export const font = (weight, size = 11) => `${weight} ${size}px ${fontFamily}`;

/** @param {Pen} pen @param {string | CanvasPattern} paint @param {Box} box */
export function fill(pen, paint, { x, y, width, height }) {
  pen.fillStyle = typeof paint === "string" ? colour(paint) : paint;
  pen.fillRect(x, y, width, height);
}

/** @typedef {{paint: string, width: number, dashes?: number[]}} Stroke */

/** @param {Pen} pen @param {Stroke} stroke @param {number[][]} points */
export function line(pen, { paint, width, dashes = [] }, points) {
  Object.assign(pen, { strokeStyle: colour(paint), lineWidth: width });
  pen.setLineDash(dashes);
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

/** @param {Pen} pen @param {Stroke} stroke @param {Box} box */
export function outline(pen, { paint, width, dashes = [] }, box) {
  Object.assign(pen, { strokeStyle: colour(paint), lineWidth: width });
  pen.setLineDash(dashes);
  pen.strokeRect(box.x + 0.5, box.y, Math.max(box.width - 1, 1), box.height);
}

/** @param {Pen} pen @param {string} paint @param {string} text @param {number[]} point */
export function write(pen, paint, text, [x, y]) {
  pen.fillStyle = colour(paint);
  pen.fillText(text, x, y);
}

/** @param {Pen} pen @param {Box} box @param {() => void} draw */
export function within(pen, { x, y, width, height }, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(x, y, width, height);
  pen.clip();
  draw();
  pen.restore();
}

/** @param {HTMLCanvasElement} canvas */
export const penOf = (canvas) => /** @type {Pen} */ (canvas.getContext("2d"));

/** @type {CanvasPattern | null} */
let hatched = null;

/** @param {Pen} pen */
export function hatching(pen) {
  if (!hatched) {
    const tile = penOf(Object.assign(document.createElement("canvas"), { width: 6, height: 6 }));
    fill(tile, "#fde9e7d0", { x: 0, y: 0, width: 6, height: 6 });
    for (let i = 0; i < 6; i++) fill(tile, "bad-fill", { x: i, y: 5 - i, width: 1.4, height: 1.4 });
    hatched = pen.createPattern(tile.canvas, "repeat");
  }
  return hatched ?? "bad-fill";
}

/**
 * A name that is too long loses its beginning, since names often differ only at their end.
 * @param {Pen} pen @param {string} text @param {number} width
 */
export function fitted(pen, text, width) {
  if (pen.measureText(text).width <= width) return text;
  const letters = [...text].slice(-Math.min(Math.floor(width / 4), 80));
  while (letters.length > 1 && pen.measureText(`…${letters.join("")}`).width > width) letters.shift();
  return letters.length > 1 ? `…${letters.join("")}` : "";
}

/**
 * A short bar shows only the number that ends a name, such as 4153 of WO-4153.
 * @param {Pen} pen @param {string} name @param {number} width
 */
export function barLabel(pen, name, width) {
  const fitting = [name, name.match(/\d+$/)?.[0]].find((text) => text && pen.measureText(text).width <= width);
  return fitting ?? (width > 60 ? fitted(pen, name, width) : "");
}
