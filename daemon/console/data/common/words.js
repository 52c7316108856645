// Writes the short descriptions that the chart, the panels and the machine's page share.

import { badge, number } from "./dom.js";
import { t, tn } from "./language.js";
import { awayAt, namesOn, roleIn } from "./people.js";
import { firstIndex } from "./plan.js";

export const stretch = (time, start, end, near = null) =>
  `${near === null ? time.instant(start) : time.brief(start, near)} – ${time.brief(end, start)}`;

/** Describes the product and the quantity, which is by default the order's whole quantity. */
export function whatIsMade({ product, quantity }, count = quantity) {
  if (product != null) return `${number(count)} × ${product}`;
  return quantity === 1 && count === 1 ? "" : tn("{count} unit", "{count} units", { count });
}

/** Says what has been reported of an operation's units. */
export function reportedUnits({ units: { done, good, scrapped, paused } }) {
  return [
    paused && t("paused"),
    good == null
      ? done != null && t("{count} done", { count: done })
      : scrapped > 0 && t("{count} good", { count: good }),
    scrapped > 0 && t("{count} scrapped", { count: scrapped }),
  ]
    .filter(Boolean)
    .join(", ");
}

export function orderBadge(plan, order) {
  if (order.cancelled) return badge("quiet", order.short ? t("scrapped") : t("cancelled"));
  if (order.heldUntil > plan.now) return badge("down", t("held"));
  if (order.reason != null) return badge("down", t("unscheduled"));
  if (order.operations.every((operation) => plan.stateOf(operation) === "done"))
    return badge("quiet", `✓ ${t("done")}`);
  if (order.violations.length && !order.lateBy) return badge("down", `! ${t("limit")}`);
  if (order.lateBy) return badge("late", t("{time} late", { time: plan.time.duration(order.lateBy) }));
  return order.short ? badge("late", t("{count} short", { count: order.short })) : null;
}

export function stopInWords(plan, { until, breakdown, guessed }) {
  if (guessed) return t("down, not known for how long");
  return breakdown
    ? t("down {until}", { until: plan.until(until) })
    : t("maintenance {until}", { until: plan.until(until) });
}

export function machineBadge(plan, machine) {
  const now = plan.now;
  const stop = plan.stopOf(machine);
  if (stop) return badge("down", stopInWords(plan, stop));
  if (plan.occupantsOf(machine).length) return badge("blocked", t("blocked"));
  if (holdsAt(machine.offShift, now)) return badge("quiet", t("off shift"));
  if (holdsAt(machine.services, now)) return badge("service", t("in service"));
  const states = machine.operations.map((operation) => plan.stateOf(operation, now));
  if (states.includes("running")) return badge("running", `▸ ${t("running")}`);
  return states.includes("setup") ? badge("running", t("in setup")) : badge("quiet", t("idle"));
}

const holdsAt = (spans, instant) => spans.some(([from, to]) => from <= instant && instant < to);

export function personBadge(plan, person) {
  const now = plan.now;
  const [away, until] = [awayAt(person, now), plan.downUntil(person)];
  if (until !== undefined) return badge("down", t("away {until}", { until: plan.until(until) }));
  if (away) return badge("down", t("{away} of {count} away", { away, count: person.count }));
  if (holdsAt(person.offShift, now)) return badge("quiet", t("off shift"));
  const busy = person.operations.some((attendance) => plan.stateOf(attendance, now) === "running");
  return busy ? badge("running", `▸ ${t("at work")}`) : badge("quiet", t("on duty"));
}

/** Says how long an operation keeps its machine after its end. */
export function blockedInWords(plan, { released }) {
  return t("blocks the machine {until}", { until: plan.until(released, t("until it is emptied")) });
}

/** Says where the counter of a machine or a tool stands, such as "3 of 5 operations since its last service". */
export function counterInWords(time, { counts, used, limit }) {
  if (counts === "units") return t("{used} of {limit} units since its last service", { used: Math.round(used), limit });
  if (counts === "operations") return t("{used} of {limit} operations since its last service", { used, limit });
  return t("{used} of {limit} worked since its last service", {
    used: time.duration(used),
    limit: time.duration(limit),
  });
}

export function movedFrom(plan, operation) {
  if (!operation.from) return "Moved here from another route";
  const [machine, start] = operation.from;
  return `Moved from ${machine}, ${plan.time.brief(start, plan.now)}`;
}

export function brokenLimit(plan, { kind, step, by }) {
  if (kind === "changeover") return `Step ${step} follows a forbidden changeover`;
  if (kind === "service") return `Step ${step} alone is more than may be done between two services: split the order`;
  const over = plan.time.duration(by);
  if (kind === "pin") return `Step ${step} ${by ? `starts ${over} after its pin` : "is not on its pinned machine"}`;
  return kind === "deadline" ? `It misses its deadline by ${over}` : `It waits ${over} too long after step ${step}`;
}

/** Returns the lines of the tooltip for what the pointer or the keyboard is on. */
export function hint(plan, { operation, subject, instant, service }) {
  if (service) return [`Service of ${subject.id}`, stretch(plan.time, ...service)];
  if (operation?.person) return [...attendanceHint(plan, operation), ...operationHint(plan, operation.operation)];
  if (operation) return operationHint(plan, operation);
  if (instant === undefined) return subject ? [subject.id] : [];
  const units = subject.load[firstIndex(subject.load, ([at]) => at > instant) - 1]?.[1] ?? 0;
  return [subject.id, `${units} of ${plan.capacityOf(subject, instant)} in use at ${plan.time.instant(instant)}`];
}

function attendanceHint(plan, attendance) {
  const { person, start, end } = attendance;
  return [`${person.id}, ${stretch(plan.time, start, end)}`, roleIn(attendance)].filter(Boolean);
}

function operationHint(plan, operation) {
  const { time } = plan;
  const { order, setupStart, start, end, batch } = operation;
  return [
    `${order.id}, step ${operation.step}`,
    whatIsMade(order, operation.units.quantity),
    reportedUnits(operation),
    `${operation.machine.id}, ${stretch(time, start, end)} (${plan.stateOf(operation)})`,
    setupStart < start && `Setup from ${time.brief(setupStart, start)}`,
    operation.attendances.length > 0 && `By ${namesOn(operation, plan.now)}`,
    operation.released > end && `It ${blockedInWords(plan, operation)}`,
    order.lateBy && `The order is ${time.duration(order.lateBy)} late`,
    batch?.length > 1 &&
      `In a batch with ${batch
        .filter((other) => other !== operation)
        .map((other) => other.order.id)
        .join(", ")}`,
    operation.passesOn !== null && `Overlaps: the next step starts at ${time.brief(operation.passesOn, start)}`,
    ...order.violations.filter(({ step }) => step === operation.step).map((violation) => brokenLimit(plan, violation)),
    operation.pinned && "Pinned",
    operation.moved && movedFrom(plan, operation),
  ].filter(Boolean);
}
