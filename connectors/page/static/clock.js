// Between the plant's working minutes and its wall clock. An instant is in milliseconds since 1970.

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

function dateFormat(options) {
  try {
    return new Intl.DateTimeFormat("en-US", {
      hourCycle: "h23",
      timeZone: data.zone ?? undefined,
      ...options,
    });
  } catch {
    return new Intl.DateTimeFormat("en-US", { hourCycle: "h23", timeZone: "UTC", ...options });
  }
}

const two = "2-digit";
const wallClock = dateFormat({
  weekday: "short",
  day: two,
  month: "short",
  year: "numeric",
  hour: two,
  minute: two,
  timeZoneName: "short",
});

// The weekday, day, month, year, hour, minute and timeZoneName that the plant's clock shows.
function partsOf(instant) {
  const parts = wallClock.formatToParts(Math.round(instant / 1000) * 1000);
  return Object.fromEntries(parts.map(({ type, value }) => [type, value]));
}

function dateText(instant) {
  const { weekday, day, month, hour, minute } = partsOf(instant);
  return `${weekday} ${day} ${month} ${hour}:${minute}`;
}

const momentText = (instant, minute) =>
  instant != null ? dateText(new Date(instant).getTime()) : minute == null ? "–" : `minute ${number(minute)}`;

// Minutes on the wall clock as "2 d 3 h 40 min".
function lengthText(minutes) {
  const whole = Math.round(minutes);
  const parts = { d: Math.floor(whole / 1440), h: Math.floor(whole / 60) % 24, min: whole % 60 };
  return present(Object.entries(parts).map(([unit, size]) => size > 0 && `${size} ${unit}`)).join(" ") || "0 min";
}

// Working minutes as "27 h 40 min". They have no days, since a working day has no fixed length.
function workText(minutes) {
  if (!plan.plant) return number(minutes);
  const whole = Math.max(Math.round(minutes), minutes > 0 ? 1 : 0);
  return present([whole >= 60 && `${Math.floor(whole / 60)} h`, whole % 60 > 0 && `${whole % 60} min`]).join(" ") || "0";
}

// The last place in a sorted list whose value is at most the given one, or else 0.
function lastAtMost(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

// The end of one shift and the start of the next are the same minute. Work that is `ending` shows the former.
function instantAt(plant, minute, ending) {
  if (!plant || minute == null) return null;
  const shift = lastAtMost(plant.minute, minute + (ending && minute ? -0.006 : 0.006));
  return plant.opens[shift] + (minute - plant.minute[shift]) * MINUTE;
}

function minuteAt(plant, instant) {
  const shift = lastAtMost(plant.opens, instant);
  const closes = shift === plant.opens.length - 1 ? Infinity : plant.closes[shift];
  return plant.minute[shift] + (Math.min(instant, closes) - plant.opens[shift]) / MINUTE;
}

for (const time of document.querySelectorAll("time")) {
  const { day, month, year, hour, minute, timeZoneName } = partsOf(Date.parse(time.dateTime));
  time.textContent = `${day} ${month} ${year}, ${hour}:${minute} ${timeZoneName}`;
}
