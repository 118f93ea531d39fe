// The planner's page. Python has written its frame, and each part here fills its own place in that.

import { startChart } from "./chart/chart.js";
import { startConvergence } from "./convergence.js";
import { situation } from "./data.js";
import { startDispatchList } from "./lists/dispatch.js";
import { startPersonList } from "./lists/person.js";
import { startPrinting } from "./lists/printing.js";
import { startAddress } from "./orders/address.js";
import { startDetails } from "./orders/details.js";
import { startOrderList } from "./orders/list.js";
import { labelGivenTables } from "./parts.js";
import { plan } from "./plan.js";
import { startDecisions } from "./service/decisions.js";
import { startMovePanel } from "./service/move_panel.js";
import { startNews } from "./service/news.js";
import { startQuestions } from "./service/questions.js";
import { startReportForms } from "./service/report_forms.js";
import { startShop } from "./shop.js";
import { writeTimeElements } from "./times.js";

writeTimeElements();
labelGivenTables();
startOrderList();
startDetails();
startDispatchList();
if (plan.resources.people.length) startPersonList();
startPrinting();
startConvergence();
if (situation.isServed) startNews();
if (situation.answers) startQuestions();
if (situation.takesEvents) {
  startReportForms();
  startDecisions();
  startMovePanel();
}
if (plan.isTimed) startChart();
else startShop();
startAddress();
