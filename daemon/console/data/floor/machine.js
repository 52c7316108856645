// Runs a machine's own page, which shows its dispatch list.

import { badge, byId, cell, element, fill, fillChoices, newId, toast } from "../common/dom.js";
import { loadLanguage, t } from "../common/language.js";
import { namesOn } from "../common/people.js";
import { request } from "../common/server.js";
import * as words from "../common/words.js";
import { asked, asOf, endOfList, listByDay, noteEntry, small, startListPage } from "./list-page.js";
import * as reports from "./reports.js";

await loadLanguage(byId("language"));
const HEADINGS = [t("Start time"), t("Order"), t("Step"), t("End"), t("Due")];

function render(plan) {
  const id = asked("id") ?? plan.machines.keys().next().value;
  const machine = plan.machines.get(id);
  document.title = `${id} · ${plan.board.shop}`;
  fill(byId("machine"), id, machine && words.machineBadge(plan, machine));
  const end = machine ? endOfList(plan, machine) : Infinity;
  fill(byId("as-of"), asOf(plan, end));
  fill(byId("upkeep"), machine && upkeep(plan, machine));
  for (const format of ["csv", "xlsx"])
    byId(format).href = `api/schedule.${format}?${new URLSearchParams({ machine: id })}`;
  byId("report").href =
    `operator?${new URLSearchParams({ machine: id, ...(asked("lang") && { lang: asked("lang") }) })}`;
  fillChoices(byId("machines"), [...plan.machines.keys()], id);
  byId("span").querySelector('[value="shift"]').hidden = machine?.calendar == null;
  const nothing = machine ? t("Nothing is planned on this machine.") : t("The shop has no such machine.");
  fill(byId("dispatch"), listByDay(plan, HEADINGS, machine ? entriesOf(plan, machine) : [], end, nothing));
}

/** Lists the machine's work, downtime and services, each with the instant at which it takes the machine. */
function entriesOf(plan, machine) {
  const waiting = machine.operations.filter((operation) => plan.stateOf(operation) !== "done");
  const last = waiting.at(-1)?.end ?? plan.now;
  const ahead = (spans) => spans.filter(([from, to]) => to > plan.now && from <= last);
  const stop = (from) => words.stopInWords(plan, plan.stopOf(machine, Math.max(from, plan.now)));
  const service = (to) => t("service {until}", { until: plan.until(to) });
  return [
    ...ahead(machine.services).map(([from, to]) => noteEntry(plan, "service", from, HEADINGS, service(to))),
    ...waiting.map((operation) => [operation.setupStart, workRow(plan, operation)]),
    ...ahead(machine.downtime).map(([from]) => noteEntry(plan, "outage", from, HEADINGS, stop(from))),
  ];
}

/** Shows what the machine still holds, and its own and its tools' counters, each with a button to report on it. */
function upkeep(plan, machine) {
  const line = (text, label, report) => {
    const attributes = { onclick: () => send(report), "data-for": "operator", "data-key": report.words };
    return element("p", {}, element("span", {}, text), element("button", attributes, label));
  };
  const orders = plan.occupantsOf(machine).map(({ order }) => order.id);
  const tools = [...plan.resources.values()].filter(({ lastMachine }) => lastMachine === machine.id);
  const counted = [machine, ...tools].filter(({ service }) => service);
  return [
    orders.length > 0 &&
      line(t("Still holds {orders}", { orders: orders.join(", ") }), t("Emptied"), reports.emptied(machine.id)),
    counted.map(({ kind, id, service }) =>
      line(`${id}: ${words.counterInWords(plan.time, service)}`, t("Serviced"), reports.serviced(kind, id)),
    ),
  ];
}

async function send({ words: said, events: [event] }, undoable = true) {
  const id = newId("machine");
  const undo = { words: t("Undo of “{report}”", { report: said }), events: [{ type: "event_retracted", event: id }] };
  try {
    await request("api/events", { id, ...event });
    toast(`✓ ${said}`, undoable ? element("button", { onclick: () => send(undo, false) }, t("Undo")) : "");
  } catch (refusal) {
    toast(`${t("Not taken: {report}.", { report: said })} ${refusal.message}`);
  }
}

function workRow(plan, operation) {
  const { time } = plan;
  const { order, setupStart, start, end } = operation;
  const state = plan.stateOf(operation);
  const before = order.operations[order.operations.indexOf(operation) - 1];
  const waits = before && plan.stateOf(before) !== "done";
  const begun = { running: `▸ ${t("running")}`, setup: t("in setup") }[state];
  const mark = begun && (plan.downUntil(operation.machine) === undefined ? begun : t("stopped"));
  const names = namesOn(operation, plan.now);
  return element(
    mark ? "tr.current" : "tr",
    {},
    element(
      "td.time",
      {},
      element("strong", {}, time.brief(setupStart, setupStart)),
      small(setupStart < start && t("setup; work {time}", { time: time.brief(start, setupStart) })),
    ),
    cell(
      element("strong", {}, order.id),
      " ",
      mark && badge("running", mark),
      small(words.whatIsMade(order, operation.units.quantity)),
      small(words.reportedUnits(operation)),
    ),
    cell(
      operation.step,
      operation.pinned && " ⚑",
      small(names && t("by {names}", { names })),
      small(operation.batch?.length > 1 && t("in a batch of {count}", { count: operation.batch.length })),
      small(
        waits &&
          t("after {machine}, {time}", {
            machine: before.machine.id,
            time: time.brief(before.passesOn ?? before.end, setupStart),
          }),
      ),
      small(operation.released > end && words.blockedInWords(plan, operation)),
    ),
    element("td.time", {}, time.brief(end, setupStart)),
    cell(order.due == null ? "–" : time.due(order.due), element("small", {}, words.orderBadge(plan, order))),
  );
}

startListPage(byId("machines"), render);
