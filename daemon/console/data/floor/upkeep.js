// Builds the operator's cards for a machine that still holds an order, and for the services of it and of its tools.

import { element } from "../common/dom.js";
import { t } from "../common/language.js";
import { counterInWords } from "../common/words.js";
import * as reports from "./reports.js";

function card(kind, heading, text, label, onclick) {
  const about = element("div", {}, element("h2", {}, heading), element("p", {}, text));
  return element(
    `article.card.job.${kind}`,
    {},
    about,
    element(kind === "counter" ? "button" : "button.primary", { onclick }, label),
  );
}

/** Makes the cards that call for action now: the machine is to be emptied, or a service comes before its next work. */
export function urgentUpkeep({ machine, holds, counters }, time, report) {
  const title = t("Still holds {orders}", { orders: holds.join(", ") });
  const emptied = () => report(reports.emptied(machine));
  return [
    holds.length > 0 && card("blocked", title, t("Report it when the machine is free."), t("Emptied"), emptied),
    counters.filter(({ due }) => due).map((counter) => serviceCard(counter, time, report)),
  ];
}

/** Makes the cards of the counters whose service is not due before the next work. */
export const otherUpkeep = ({ counters }, time, report) =>
  counters.filter(({ due }) => !due).map((counter) => serviceCard(counter, time, report));

function serviceCard({ kind, id, due, ...counter }, time, report) {
  const heading = due ? t("{name} is due for its service", { name: id }) : id;
  const serviced = () => report(reports.serviced(kind, id));
  return card(due ? "service" : "counter", heading, counterInWords(time, counter), t("Serviced"), serviced);
}
