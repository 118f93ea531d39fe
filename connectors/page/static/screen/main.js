// A machine's screen.

import { $ } from "../common/dom.js";
import { once } from "./buttons.js";
import { showLots } from "./cards.js";
import { startDialogs } from "./dialogs.js";
import { exchange, refresh, report, undo } from "./exchange.js";
import { answers, lastReport, warnings } from "./notices.js";
import { machine, mayReport, show, state, watch } from "./state.js";

refresh();
show("#warnings", ["list", "fault", "reports"], warnings);
show("#answers", ["reports"], answers);
watch(["list", "reports"], showLots);
if (mayReport) {
  startDialogs();
  show("#last span", ["last", "reports"], lastReport);
  watch(["last"], () => {
    $("#last").hidden = !state.last;
    $("#undo").hidden = state.last?.isUndone ?? false;
  });
  $("#stop").onclick = once(() => report({ type: "machine.down", machine }, "Machine down"));
  $("#undo").onclick = once(undo);
}
addEventListener("online", exchange);
addEventListener("offline", exchange);
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  refresh();
  exchange();
});
exchange();
