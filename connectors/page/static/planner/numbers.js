// Numbers as people read them.

const roundNumbers = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const smallNumbers = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 2 });
const exactNumbers = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });

/** @param {number | null} value */
export function number(value) {
  if (value == null) return "–";
  return (Math.abs(value) < 10 ? smallNumbers : roundNumbers).format(value + 0);
}

/** To two decimals, as the commands print a step's minutes. @param {number} value */
export const exact = (value) => exactNumbers.format(value);

/** @param {number} value */
export const signed = (value) => (value > 0 ? "+" : "") + number(value);

/** @param {number} n @param {string} noun */
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {number} value @param {number} least @param {number} most */
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
