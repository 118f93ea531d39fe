// The chart's time axis, and its ticks.

import { number } from "../numbers.js";
import { DAY, hasDates, midnightAfter, midnightBefore, partsOf, yearText } from "../times.js";

const SAME_TIME = 0.011; // Times are rounded to two decimals.

/** The last index whose value is at most the given one, or else 0. @param {number[]} sorted @param {number} value */
function lastAtMost(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** With a `plant`, the hours in which that is closed take no room. @param {Plant | null} plant @returns {Axis} */
export function timeAxis(plant) {
  if (!plant) return { place: (time) => time, time: (place) => place };
  const { minute, opens, closes } = plant;
  return {
    place(time) {
      const shift = lastAtMost(opens, time);
      const end = shift === opens.length - 1 ? Infinity : closes[shift];
      return minute[shift] + Math.min(time, end) - opens[shift];
    },
    time(place) {
      const shift = lastAtMost(minute, place + SAME_TIME);
      return opens[shift] + place - minute[shift];
    },
  };
}

/** They leave room for their text. @param {View} view @param {number} scale Pixels for a minute. @returns {Ticks} */
export const ticksOf = (view, scale) => (hasDates ? dateTicks(view, scale) : minuteTicks(view, scale));

/** @param {View} view @param {number} scale @returns {Ticks} */
function minuteTicks({ from, to }, scale) {
  const least = 70 / scale;
  const power = 10 ** Math.floor(Math.log10(least));
  const every = [1, 2, 5].map((factor) => factor * power).find((size) => size >= least) ?? 10 * power;
  const marks = [];
  for (let at = Math.ceil(from / every) * every; at <= to; at += every) marks.push({ at, text: number(at) });
  return { days: [{ from, to, titles: ["Minutes from the period's start", "Minutes"] }], marks };
}

/** @param {Time} midnight @param {boolean} isOneDay */
function titlesOf(midnight, isOneDay) {
  const { weekday, day, month, year } = partsOf(midnight);
  const date = `${day} ${month}`;
  if (!isOneDay) return [`${date}${yearText(year)}`, date];
  return [`${weekday} ${date}${yearText(year)}`, `${weekday} ${date}`, `${weekday} ${day}`, day];
}

/** @param {View} view @param {number} scale @returns {Ticks} */
function dateTicks({ axis, from, to }, scale) {
  const [earliest, latest] = [axis.time(from), axis.time(to)];
  const dayPixels = ((to - from) * scale * DAY) / Math.max(latest - earliest, 1);
  const stride = dayPixels >= 22 ? 1 : 7 * Math.ceil(84 / (7 * dayPixels));
  const every = [5, 15, 30, 60, 120, 180, 360, 720].find((minutes) => minutes * scale >= 46) ?? DAY;
  /** @type {Ticks} */
  const { days, marks } = { days: [], marks: [] };
  // Weeks are counted from a Monday, so that their lines stay put while the chart is dragged.
  const sinceMonday = (Math.round(midnightBefore(earliest) / DAY) - 4) % stride;
  let start = midnightAfter(midnightBefore(earliest), -sinceMonday);
  while (start < latest) {
    const end = midnightAfter(start, stride);
    days.push({ from: axis.place(start), to: axis.place(end), titles: titlesOf(start, stride === 1) });
    // On the day that the clocks change, they do so at night, and the later marks count back from its end.
    for (let minute = every; stride === 1 && minute < DAY; minute += every) {
      const time = minute < 120 ? start + minute : end - (DAY - minute);
      const at = axis.place(time);
      if (at < from || at > to || Math.abs(axis.time(at) - time) > 1) continue;
      const { hour, minute: past } = partsOf(time);
      marks.push({ at, text: `${hour}:${past}` });
    }
    start = end;
  }
  return { days, marks };
}
