// Lots, pieces and times in words.

import { present } from "../common/dom.js";
import { serviceNow } from "./clock.js";
import { state } from "./state.js";

/** @param {LotKey} lot */
export const stepText = (lot) => `${lot.order_id}, step ${lot.step}`;

/** @param {number} value */
export const figure = (value) => value.toLocaleString("en-US");

/** @param {{good?: number, scrap?: number}} pieces */
export function piecesText({ good, scrap }) {
  return present([good != null && `${figure(good)} good`, scrap != null && `${figure(scrap)} scrap`]).join(", ");
}

/** @param {Lot} lot @param {"machine" | "then"} which */
export const machineText = (lot, which) => `${lot[which]}${lot.down?.includes(lot[which] ?? "") ? " (down)" : ""}`;

/** With its day, if that is not today. @param {number} instant */
export function timeText(instant) {
  /** @param {number} time @param {Intl.DateTimeFormatOptions} options */
  const format = (time, options) => new Date(time).toLocaleString("en-GB", { timeZone: state.list?.zone, ...options });
  /** @param {number} time */
  const day = (time) => format(time, { weekday: "short", day: "2-digit", month: "short" });
  const time = format(instant, { hour: "2-digit", minute: "2-digit" });
  return day(instant) === day(serviceNow()) ? time : `${day(instant)} ${time}`;
}
