// Links on the page name an order, a kind of order or a machine in the address.

import { $, all } from "../../common/dom.js";
import { machineNamed, plan } from "../plan.js";
import { choose, chooseMachine } from "../state.js";
import { listOnly, turnTo } from "./list.js";

function followAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const machine = machineNamed(address.get("machine"));
  const order = plan.byId.get(address.get("order") ?? "");
  const kind = address.get("show");
  if (machine) {
    listOnly("all");
    chooseMachine(machine.name);
    $("#dispatch").scrollIntoView();
  } else if (order) {
    turnTo(order);
    choose(order, { reveal: true });
    $(order.deferral ? "#flow" : "#chart").scrollIntoView();
  } else if (kind && all("#kind option").some((option) => option.getAttribute("value") === kind)) {
    listOnly(kind);
    choose(null);
    $("#flow").scrollIntoView();
  }
}

export function startAddress() {
  addEventListener("hashchange", followAddress);
  addEventListener("click", ({ target }) => {
    if (target instanceof HTMLAnchorElement && target.hash === location.hash) followAddress();
  });
  followAddress();
}
