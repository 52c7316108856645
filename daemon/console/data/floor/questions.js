// What the operator is asked before a report is made. Each calls `report` with the answer.

import { byId, element, number } from "../common/dom.js";
import { t, tn } from "../common/language.js";
import { whatIsMade } from "../common/words.js";
import { numberKeys, openPad, showPad } from "./pad.js";
import * as reports from "./reports.js";

const OUTAGE_MINUTES = [15, 30, 60, 120, 240];
const DAY = 86400;

export const made = (job) =>
  `${t("Step {step}", { step: job.step })}: ${whatIsMade(job) || tn("{count} unit", "{count} units", { count: 1 })}`;

const notMade = ({ order, unmade }) =>
  t("{order} has not been through these steps yet: {steps}.", { order, steps: unmade.join(", ") });

/** Starts the jobs. It asks first if that marks earlier steps as done that nobody has finished. */
export function askToStart(jobs, station, report) {
  const start = () => report(reports.start(jobs, station));
  const early = jobs.filter(({ unmade }) => unmade.length);
  if (!early.length) return start();
  openPad(early.map(notMade).join(" "), [
    t("Starting here marks those steps as done."),
    [
      [t("Do not start"), () => {}, "primary"],
      [t("They are done: start"), start],
    ],
  ]);
}

/** Lets the operator choose what goes in, of the planned members and of other orders that have arrived. */
export function askWhatGoesIn(planned, station, report) {
  const couldJoin = (job) => !job.begun && !job.unmade.length && job.family === planned[0].family;
  const others = station.jobs.filter((job) => couldJoin(job) && !planned.includes(job));
  const chosen = new Set(planned.filter(({ unmade }) => !unmade.length));
  const key = (job) =>
    element(
      "button.choice",
      { "aria-pressed": String(chosen.has(job)), onclick: () => (chosen.delete(job) || chosen.add(job), show()) },
      element("strong", {}, chosen.has(job) ? "☑ " : "☐ ", job.order),
      element("small", {}, made(job)),
      job.unmade.length > 0 &&
        element("small.worse", {}, t("not here yet; steps left: {steps}", { steps: job.unmade.join(", ") })),
    );
  function show() {
    const used = [...chosen].reduce((sum, { size }) => sum + size, 0);
    const onclick = () => (byId("pad").close(), askToStart([...chosen], station, report));
    const label = tn("Load {count} order", "Load {count} orders", { count: chosen.size });
    showPad(t("What goes in?"), [
      element("div.keys.choices", {}, [...planned, ...others].map(key)),
      element(
        used > station.room ? "h3.worse" : "h3",
        {},
        t("Room used: {used} of {room}", { used, room: station.room }),
      ),
      element(
        "div.keys",
        {},
        element("button.primary", { disabled: !chosen.size || used > station.room, onclick }, label),
      ),
    ]);
  }
  show();
}

export function askUnitsDone(job, report) {
  const title = t("{order}: units done so far", job);
  openPad(title, [
    "",
    numberKeys(title, job.done ?? 0, job.quantity, (units) => report(reports.unitsDone(job, units))),
  ]);
}

export function askScrap(job, report) {
  const finish = (scrap) => report(reports.finish([job], scrap));
  openPad(
    t("Finish {order}", job),
    ["", [[t("All {count} good", { count: job.quantity }), () => finish(0), "primary"]]],
    [t("Or with this many scrapped"), numberKeys(t("{order}: units scrapped", job), 0, job.quantity, finish)],
  );
}

/** The usual reasons are translated, and are reported in English so that they add up across languages. */
export const reasonInWords = (reason) =>
  new Map([
    ["Breakdown", t("Breakdown")],
    ["No material", t("No material")],
    ["No operator", t("No operator")],
    ["Tool change", t("Tool change")],
    ["Quality problem", t("Quality problem")],
    ["Cleaning", t("Cleaning")],
  ]).get(reason) ?? reason;

/** The length makes the report. A reason may be chosen before it, or given later. */
export function askHowLong(station, time, report, reason) {
  const { machine, reasons } = station;
  const tell = (length) => () => (byId("pad").close(), report(reports.down(machine, { ...length, reason })));
  const about = (label, seconds) => element("button", { onclick: tell({ duration: seconds / time.unit }) }, label);
  const minutes = (count) => about(count < 60 ? `${count} min` : `${number(count / 60)} h`, 60 * count);
  const choice = (one) => {
    const onclick = () => askHowLong(station, time, report, one === reason ? undefined : one);
    return element("button.choice", { "aria-pressed": String(one === reason), onclick }, reasonInWords(one));
  };
  showPad(t("{machine} is down", { machine }), [
    reasons.length > 0 && [element("h3", {}, t("Why?")), element("div.keys.choices", {}, reasons.map(choice))],
    element("h3", {}, t("For how long?")),
    element("div.keys", {}, element("button.primary", { onclick: tell({}) }, t("Don't know how long"))),
    element("div.keys", {}, OUTAGE_MINUTES.map(minutes), about(t("A day"), DAY)),
  ]);
}

/** For a breakdown that is known already, such as one that the machine has signalled. Its expected end stays. */
export function askWhy({ machine, reasons, breakdown: { until, indefinite } }, time, report) {
  const length = indefinite ? { until: "indefinite" } : until === null ? {} : { until: time.toEvent(until) };
  const key = (reason) =>
    element(
      "button.choice",
      { onclick: () => (byId("pad").close(), report(reports.down(machine, { ...length, reason }))) },
      reasonInWords(reason),
    );
  showPad(t("Why?"), element("div.keys.choices", {}, reasons.map(key)));
}
