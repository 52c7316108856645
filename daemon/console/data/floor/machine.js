// A machine's own page: its dispatch list, kept up to date.

import { badge, byId, cell, element, fill, fillChoices, table } from "../common/dom.js";
import { followPlan } from "../common/follow-plan.js";
import { loadLanguage, t } from "../common/language.js";
import { startTheme } from "../common/theme.js";
import { machineBadge, orderBadge, reportedUnits, stopInWords, whatIsMade } from "../common/words.js";

const REFRESH = 5000;
const HOUR = 3600;

await loadLanguage(byId("language"));
const HEADINGS = [t("Start time"), t("Order"), t("Step"), t("End"), t("Due")];
const asked = (key) => new URLSearchParams(location.search).get(key);
let plan;

function render() {
  const id = asked("id") ?? plan.machines.keys().next().value;
  const machine = plan.machines.get(id);
  document.title = `${id} · ${plan.board.shop}`;
  fill(byId("machine"), id, machine && machineBadge(plan, machine));
  const { shop, version } = plan.board;
  const { time, now } = plan;
  const end = machine ? endOfList(machine) : Infinity;
  fill(
    byId("as-of"),
    t("{shop}, version {version}, as of {time} ({zone})", {
      shop,
      version: String(version),
      time: time.instant(now),
      zone: time.caption,
    }),
    end < Infinity && ` · ${t("work that begins before {time}", { time: time.instant(end) })}`,
  );
  for (const format of ["csv", "xlsx"])
    byId(format).href = `api/schedule.${format}?${new URLSearchParams({ machine: id })}`;
  byId("report").href =
    `operator?${new URLSearchParams({ machine: id, ...(asked("lang") && { lang: asked("lang") }) })}`;
  fillChoices(byId("machines"), [...plan.machines.keys()], id);
  byId("span").querySelector('[value="shift"]').hidden = machine?.calendar == null;
  const rows = machine ? dispatchRows(machine, end) : [];
  const nothing = machine ? t("Nothing is planned on this machine.") : t("The shop has no such machine.");
  fill(byId("dispatch"), rows.length ? table(HEADINGS, rows) : element("p.empty", {}, nothing));
}

/** When the list ends: with this shift or the next, after some hours, or never. */
function endOfList({ calendar }) {
  const span = asked("span");
  if (span === "shift") return plan.board.shiftEnds[calendar]?.find((end) => end > plan.now) ?? Infinity;
  return Number(span) > 0 ? plan.now + span * HOUR : Infinity;
}

/** Work and downtime in time order, each under the day on which the machine is taken. */
function dispatchRows(machine, end) {
  const waiting = machine.operations.filter((operation) => plan.stateOf(operation) !== "done");
  const last = waiting.at(-1)?.end ?? plan.now;
  const outages = machine.downtime.filter(([from, to]) => to > plan.now && from <= last);
  const entries = [
    ...waiting.map((operation) => [operation.setupStart, workRow(operation)]),
    ...outages.map(([from]) => [from, outageRow(machine, from)]),
  ].filter(([start]) => start < end);
  entries.sort(([one], [other]) => one - other);
  let dayBefore;
  return entries.flatMap(([start, row]) => {
    const day = plan.time.day?.(start);
    const heading = day !== dayBefore && element("tr.day", {}, element("th", { colspan: HEADINGS.length }, day));
    dayBefore = day;
    return heading ? [heading, row] : [row];
  });
}

function workRow(operation) {
  const { time } = plan;
  const { order, setupStart, start, end } = operation;
  const state = plan.stateOf(operation);
  const before = order.operations[order.operations.indexOf(operation) - 1];
  const waits = before && plan.stateOf(before) !== "done";
  const small = (text) => (text ? element("small", {}, text) : null);
  const begun = { running: `▸ ${t("running")}`, setup: t("in setup") }[state];
  const mark = begun && (plan.downUntil(operation.machine) === undefined ? begun : t("stopped"));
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
      small(whatIsMade(order, operation.units.quantity)),
      small(reportedUnits(operation)),
    ),
    cell(
      operation.step,
      operation.pinned && " ⚑",
      small(operation.batch?.length > 1 && t("in a batch of {count}", { count: operation.batch.length })),
      small(
        waits &&
          t("after {machine}, {time}", {
            machine: before.machine.id,
            time: time.brief(before.passesOn ?? before.end, setupStart),
          }),
      ),
    ),
    element("td.time", {}, time.brief(end, setupStart)),
    cell(order.due == null ? "–" : time.due(order.due), element("small", {}, orderBadge(plan, order))),
  );
}

function outageRow(machine, from) {
  const start = element("td.time", {}, element("strong", {}, plan.time.brief(from, from)));
  const words = stopInWords(plan, plan.stopOf(machine, Math.max(from, plan.now)));
  return element("tr.outage", {}, start, element("td", { colspan: HEADINGS.length - 1 }, words));
}

/** The page has the whole plan, so another machine or span needs no network. */
function choose(key, value) {
  const address = new URL(location);
  address.searchParams.set(key, value);
  history.replaceState(null, "", address);
  if (plan) render();
}

startTheme(byId("theme"));
byId("print").addEventListener("click", () => print());
byId("machines").addEventListener("change", ({ target }) => choose("id", target.value));
byId("span").addEventListener("change", ({ target }) => choose("span", target.value));
byId("span").value = asked("span") ?? "";
followPlan((latest) => {
  plan = latest;
  render();
});
setInterval(() => plan?.board.clock === "wall" && render(), REFRESH);
