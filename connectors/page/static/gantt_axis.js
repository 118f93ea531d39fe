// The Gantt chart's time axis. Its unit is a minute: of the wall clock, or of the plant's working time.

function timeAxis(plant, hidesClosedHours) {
  const isWall = plant != null && !hidesClosedHours;
  return {
    plant,
    isWall,
    ofMinute: (minute, ending) => (isWall ? instantAt(plant, minute, ending) / MINUTE : minute),
    // One of a record's moments, such as its `start`, which has its instant in `startAt`.
    of: (record, name) => (isWall ? record[`${name}At`] / MINUTE : record[name]),
    ofInstant: (instant) => (isWall ? instant / MINUTE : minuteAt(plant, instant)),
    instant: (place) => (isWall ? place * MINUTE : instantAt(plant, place, false)),
  };
}

// Found by the clock, since a day is not always 24 hours long.
function midnightBefore(instant) {
  let moment = Math.floor(instant / MINUTE) * MINUTE;
  const { day } = partsOf(moment);
  const sinceMidnight = ({ hour, minute }) => hour * HOUR + minute * MINUTE;
  moment -= sinceMidnight(partsOf(moment));
  const shown = partsOf(moment);
  return moment + (shown.day === day ? -sinceMidnight(shown) : DAY - sinceMidnight(shown));
}

// `days` are spans with a title, and `marks` the times between them. Both leave room for their text.
function axisTicks(axis, from, to, pixelsPerMinute) {
  return axis.plant ? dateTicks(axis, from, to, pixelsPerMinute) : minuteTicks(from, to, pixelsPerMinute);
}

function minuteTicks(from, to, pixelsPerMinute) {
  const least = 70 / pixelsPerMinute;
  const power = 10 ** Math.floor(Math.log10(least));
  const every = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= least);
  const marks = [];
  for (let at = Math.ceil(from / every) * every; at <= to; at += every) marks.push({ at, text: number(at) });
  return { days: [{ from, to, titles: ["Minutes from the period's start", "Minutes"] }], marks };
}

function dateTicks(axis, from, to, pixelsPerMinute) {
  const [earliest, latest] = [axis.instant(from), axis.instant(to)];
  const dayPixels = ((to - from) * pixelsPerMinute * DAY) / Math.max(latest - earliest, 1);
  const stride = dayPixels >= 22 ? 1 : 7 * Math.ceil(56 / (7 * dayPixels));
  const every = [5, 15, 30, 60, 120, 180, 360, 720].find((minutes) => minutes * pixelsPerMinute >= 46);
  const [days, marks] = [[], []];
  // Weeks are counted from a Monday, so that their lines stay put while the chart is dragged.
  const sinceMonday = stride === 1 ? 0 : (Math.round(midnightBefore(earliest) / DAY) - 4) % stride;
  for (let start = midnightBefore(earliest - sinceMonday * DAY); start < latest;) {
    const end = midnightBefore(start + stride * DAY + 3 * HOUR);
    const { weekday, day, month } = partsOf(start);
    const titles =
      stride === 1 ? [`${weekday} ${day} ${month}`, `${weekday} ${day}`, day] : [`${day} ${month}`];
    days.push({ from: axis.ofInstant(start), to: axis.ofInstant(end), titles });
    // On the day that the clocks change, they do so at night, and the later marks count back from its end.
    for (let minute = every; stride === 1 && minute < 1440; minute += every) {
      const instant = minute < 120 ? start + minute * MINUTE : end - (1440 - minute) * MINUTE;
      const at = axis.ofInstant(instant);
      if (at < from || at > to || Math.abs(axis.instant(at) - instant) > MINUTE) continue;
      const { hour, minute: past } = partsOf(instant);
      marks.push({ at, text: `${hour}:${past}` });
    }
    start = end;
  }
  return { days, marks };
}
