// Times in words, as in connectors/display/times.py. Python works them out; this only writes them.

import { present } from "../common/dom.js";
import { data } from "./data.js";
import { count, number } from "./numbers.js";

const MILLISECONDS = 60_000;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
export const HOUR = 60;
export const DAY = 24 * HOUR;
export const hasDates = data.timeline.hasDates;

function plantClock() {
  const two = "2-digit";
  /** @type {Intl.DateTimeFormatOptions} */
  const fields = { weekday: "short", day: two, month: "short", year: "numeric", hour: two, minute: two };
  /** @param {string | undefined} timeZone */
  const inZone = (timeZone) =>
    new Intl.DateTimeFormat("en-US", { ...fields, hourCycle: "h23", timeZoneName: "short", timeZone });
  try {
    return inZone(data.zone ?? undefined);
  } catch {
    return inZone("UTC");
  }
}

const wallClock = plantClock();

export const now = () => Date.now() / MILLISECONDS;

/** An instant as the service writes it. NaN for none. @param {string | null} text */
export const timeOf = (text) => Date.parse(text ?? "") / MILLISECONDS;

/** The weekday, day, month, year, hour, minute and timeZoneName on the plant's clock. @param {Time} time */
export function partsOf(time) {
  const parts = wallClock.formatToParts(Math.round(time * 60) * 1000);
  return Object.fromEntries(parts.map(({ type, value }) => [type, value]));
}

const thisYear = partsOf(now()).year;

/** Nothing for the present year. @param {string} year */
export const yearText = (year) => (year === thisYear ? "" : ` ${year}`);

/** @param {Time} time */
export function dayText(time) {
  const { weekday, day, month, year } = partsOf(time);
  return `${weekday} ${day} ${month}${yearText(year)}`;
}

/** @param {Time} time @param {{withYear?: boolean}} options */
export function dateText(time, { withYear = false } = {}) {
  const { weekday, day, month, year, hour, minute } = partsOf(time);
  return `${weekday} ${day} ${month}${withYear ? ` ${year}` : yearText(year)} ${hour}:${minute}`;
}

/** @param {Time | null | undefined} time */
export function timeText(time) {
  if (time == null) return "–";
  return hasDates ? dateText(time) : `minute ${number(time)}`;
}

/** A moment of the service's answer. @param {string | null} instant @param {number | null} minutes */
export const momentText = (instant, minutes) => (instant ? dateText(timeOf(instant)) : `minute ${number(minutes)}`);

/** For an input of the type datetime-local. @param {Time} time */
export function inputText(time) {
  const { day, month, year, hour, minute } = partsOf(time);
  return `${year}-${`${MONTHS.indexOf(month) + 1}`.padStart(2, "0")}-${day}T${hour}:${minute}`;
}

/** @param {Record<string, number>} sizes */
function inUnits(sizes) {
  const parts = Object.entries(sizes).map(([unit, size]) => size > 0 && `${number(size)} ${unit}`);
  return present(parts).join(" ");
}

/** Minutes on the wall clock as "2 d 3 h 40 min". @param {number} minutes */
export function lengthText(minutes) {
  const whole = Math.max(Math.round(minutes), minutes > 0 ? 1 : 0);
  if (!hasDates) return count(whole, "minute");
  return inUnits({ d: Math.floor(whole / DAY), h: Math.floor(whole / HOUR) % 24, min: whole % HOUR }) || "0 min";
}

/** Working minutes as "27 h 40 min". A working day has no fixed length. @param {number} minutes */
export function workText(minutes) {
  const size = Math.abs(minutes);
  const whole = Math.max(Math.round(size), size > 0.001 ? 1 : 0);
  const text = hasDates ? inUnits({ h: Math.floor(whole / HOUR), min: whole % HOUR }) : `${number(whole)} min`;
  return whole ? `${minutes < 0 ? "-" : ""}${text}` : "0";
}

/** @param {number} minutes */
export const signedWork = (minutes) => (minutes > 0.001 ? "+" : "") + workText(minutes);

/** By the clock, since a day is not always 24 hours long. @param {Time} time */
export function midnightBefore(time) {
  /** @param {Record<string, string>} parts */
  const sinceMidnight = ({ hour, minute }) => Number(hour) * HOUR + Number(minute);
  const given = partsOf(Math.floor(time));
  const guess = Math.floor(time) - sinceMidnight(given);
  const shown = partsOf(guess);
  return guess - sinceMidnight(shown) + (shown.day === given.day ? 0 : DAY);
}

/** @param {Time} midnight */
export const midnightAfter = (midnight, days = 1) => midnightBefore(midnight + days * DAY + 3 * HOUR);

// Where the plan has no zone, only the browser knows the reader's.
export function writeTimeElements() {
  for (const element of document.querySelectorAll("time")) {
    const { day, month, year, hour, minute, timeZoneName } = partsOf(timeOf(element.dateTime));
    element.textContent = `${day} ${month} ${year}, ${hour}:${minute} ${timeZoneName}`;
  }
}
