// The service's clock, since a device's own may be far out.

import { keep, kept } from "./storage.js";

/** It is `ahead` of the device's, as of the answer that was `heard` last. @returns {ServiceClock} */
export const serviceClock = () => kept("clock") ?? { ahead: 0, heard: 0 };

export const serviceNow = () => Date.now() + serviceClock().ahead;

/**
 * The service read its clock between the question and the answer.
 * @param {number} now @param {number} asked @param {number} answered
 */
export function setClock(now, asked, answered) {
  const ahead = Math.min(Math.max(serviceClock().ahead, now - answered), now - Math.min(asked, answered));
  keep("clock", { ahead, heard: now });
}

/** The device's clock may have been set while it was offline, before the report or after. @param {FloorReport} report */
export function trueTime({ madeAt, clock }) {
  const now = serviceNow();
  const times = [madeAt + clock.ahead, madeAt + serviceClock().ahead];
  const possible = times.find((time) => time >= clock.heard - 2000 && time <= now + 2000);
  return possible ?? Math.min(Math.max(times[0], clock.heard), now);
}
