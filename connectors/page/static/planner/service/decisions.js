// A planner's decisions: a priority, the undo of any decision, and acting on an answer.

import { $, all, has, html, message } from "../../common/dom.js";
import { show, state, update } from "../state.js";
import { ask, periodPath, put, submitted } from "./ask.js";
import { newEvent, send, showCurrent } from "./news.js";

/**
 * Gives whether the event is stored. A refusal is shown at the `place` of the control that led to it.
 * @param {Fields} fields @param {string} place
 */
export async function decide(fields, place) {
  update({ refusal: null });
  const words = await send(newEvent(fields));
  if (words) update({ refusal: { place, words } });
  return !words;
}

/** @param {string} place */
export const refusalAt = (place) => state.refusal?.place === place && message("bad", state.refusal.words);

export const noteInput = () =>
  html`<input name="note" maxlength="500" placeholder="Note (optional)" aria-label="Note">`;

/** @param {Order} order */
export function priorityForm({ id, priority }) {
  const set = submitted((fields) =>
    decide({ type: "priority.changed", order_id: id, note: fields.note, priority: Number(fields.priority) }, "order"),
  );
  return html`<form class="row tight controls" id="priority" autocomplete="off" @submit=${set}>
    <label>Priority <input name="priority" type="number" min="0.001" max="1000000" step="any" required value=${priority}></label>
    ${noteInput()}
    <button>Set</button>
  </form>`;
}

/** The service publishes at once, or refuses, perhaps with new figures. @param {string} place @param {string} path @param {Fields} body */
async function actOnAnswer(place, path, body) {
  const deciding = { ...state.questions[place], error: undefined, isDeciding: true };
  put(place, deciding);
  const outcome = await ask(`${periodPath}/${path}`, body);
  if (!outcome.error) {
    scrollTo(0, 0);
    return showCurrent();
  }
  if (state.questions[place] !== deciding) return;
  put(place, { ...deciding, ...outcome, isDeciding: false });
  $(place).scrollIntoView();
}

/**
 * The form below an answer. A new order needs the id under which it will reach the source.
 * @param {string} place @param {{title: string, path: string, body: Fields, needsId: boolean}} decision
 */
export function decisionForm(place, { title, path, body, needsId }) {
  const act = submitted((fields) => actOnAnswer(place, path, { ...body, ...fields }));
  const id = html`<input name="order_id" maxlength="200" required placeholder="Order id" aria-label="Order id">`;
  return html`<form class="row tight decide" autocomplete="off" @submit=${act}>
    ${needsId && id} ${noteInput()}
    <button class="primary" ?disabled=${state.questions[place]?.isDeciding}>${title}</button>
  </form>`;
}

export function startDecisions() {
  if (!has("#decisions")) return;
  for (const button of all("[data-undo]")) {
    button.onclick = async () => {
      button.toggleAttribute("disabled", true);
      const isStored = await decide({ type: "decision.undone", event_id: button.dataset.undo }, "decisions");
      button.toggleAttribute("disabled", isStored);
    };
  }
  show("#undo-refusal", ["refusal"], () => refusalAt("decisions"));
}
