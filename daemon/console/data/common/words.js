// Short descriptions that the chart, the panels and the machine's page share.

import { badge, number } from "./dom.js";
import { firstIndex } from "./plan.js";

export const stretch = (time, start, end, near = null) =>
  `${near === null ? time.instant(start) : time.brief(start, near)} – ${time.brief(end, start)}`;

export const whatIsMade = (order) => (order.product == null ? "" : `${number(order.quantity)} × ${order.product}`);

export function orderBadge(plan, order) {
  if (order.cancelled) return badge("quiet", "cancelled");
  if (order.heldUntil > plan.now) return badge("down", "held");
  if (order.reason != null) return badge("down", "unscheduled");
  if (order.operations.every((operation) => plan.stateOf(operation) === "done")) return badge("quiet", "✓ done");
  if (order.violations.length && !order.lateBy) return badge("down", "! limit");
  return order.lateBy ? badge("late", `${plan.time.duration(order.lateBy)} late`) : null;
}

export function machineBadge(plan, machine) {
  const now = plan.now;
  const downUntil = plan.downUntil(machine);
  if (downUntil !== undefined) return badge("down", `down ${plan.until(downUntil)}`);
  if (machine.offShift.some(([from, to]) => from <= now && now < to)) return badge("quiet", "off shift");
  const states = machine.operations.map((operation) => plan.stateOf(operation, now));
  if (states.includes("running")) return badge("running", "▸ running");
  return states.includes("setup") ? badge("running", "in setup") : badge("quiet", "idle");
}

export function movedFrom(plan, operation) {
  if (!operation.from) return "Moved here from another route";
  const [machine, start] = operation.from;
  return `Moved from ${machine}, ${plan.time.brief(start, plan.now)}`;
}

export function brokenLimit(plan, { kind, step, by }) {
  if (kind === "changeover") return `Step ${step} follows a forbidden changeover`;
  const over = plan.time.duration(by);
  if (kind === "pin") return `Step ${step} ${by ? `starts ${over} after its pin` : "is not on its pinned machine"}`;
  return kind === "deadline" ? `It misses its deadline by ${over}` : `It waits ${over} too long after step ${step}`;
}

/** Lines about what the pointer or the keyboard is on. */
export function hint(plan, { operation, subject, instant }) {
  if (operation) return operationHint(plan, operation);
  if (instant === undefined) return subject ? [subject.id] : [];
  const units = subject.load[firstIndex(subject.load, ([at]) => at > instant) - 1]?.[1] ?? 0;
  return [subject.id, `${units} of ${plan.capacityOf(subject, instant)} in use at ${plan.time.instant(instant)}`];
}

function operationHint(plan, operation) {
  const { time } = plan;
  const { order, setupStart, start, end, batch } = operation;
  return [
    `${order.id}, step ${operation.step}`,
    whatIsMade(order),
    `${operation.machine.id}, ${stretch(time, start, end)} (${plan.stateOf(operation)})`,
    setupStart < start && `Setup from ${time.brief(setupStart, start)}`,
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
