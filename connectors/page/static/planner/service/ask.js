// Asking the service, and keeping each answer with the question that it belongs to.

import { message, muted } from "../../common/dom.js";
import { request } from "../../common/http.js";
import { situation } from "../data.js";
import { state, update } from "../state.js";

export const periodPath = `periods/${encodeURIComponent(situation.period.period)}`;

/** The status is 0 when nothing answers. @param {string} path @param {unknown} [body] @returns {Promise<Question<any>>} */
export async function ask(path, body) {
  const response = await request(path, body).catch(() => null);
  if (!response) return { error: { message: "The service does not answer.", status: 0 } };
  const [{ ok, status }, answer] = [response, await response.json().catch(() => null)];
  if (ok && answer) return { answer };
  const error = { message: answer?.detail ?? `The service answered ${status}.`, status };
  // A decision that comes too late is refused with a new answer to its question.
  return answer?.notes ? { error, answer } : { error };
}

/** @param {string} place @param {Question | null} question */
export const put = (place, question) => update({ questions: { ...state.questions, [place]: question } });

/** An answer that is still on its way is then never shown. @param {string} place */
export function forget(place) {
  if (state.questions[place]) put(place, null);
}

/** @param {string} place @param {string} path @param {Fields} body */
export async function askFor(place, path, body) {
  const waiting = {};
  put(place, waiting);
  const outcome = await ask(path, body);
  if (state.questions[place] === waiting) put(place, { body, ...outcome });
}

/** @param {string} place */
export function isWaiting(place) {
  const question = state.questions[place];
  return question != null && !question.answer && !question.error;
}

/** @template Found @param {string} place @param {(answer: Found) => unknown} describe */
export function answerAt(place, describe) {
  const question = /** @type {Question<Found> | null | undefined} */ (state.questions[place]);
  if (!question) return null;
  if (isWaiting(place)) return muted("Working it out…");
  return [question.error && message("bad", question.error.message), question.answer && describe(question.answer)];
}

/** @param {HTMLFormElement} form @returns {Record<string, string>} */
export function filledFields(form) {
  const entries = [...new FormData(form)].map(([name, value]) => [name, `${value}`]);
  return Object.fromEntries(entries.filter(([, value]) => value !== ""));
}

/** A handler for a form's `submit`. @param {(fields: Record<string, string>) => void} action */
export function submitted(action) {
  return (/** @type {Event} */ event) => {
    event.preventDefault();
    action(filledFields(/** @type {HTMLFormElement} */ (event.target)));
  };
}
