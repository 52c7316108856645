// Fills the panel about what is selected: an order with its route, a machine, a person, a resource or a material.

import { cell, counted, element, number, pick, table } from "../common/dom.js";
import { namesOn, roleIn } from "../common/people.js";
import { selectionOf } from "../common/plan.js";
import { FOREVER } from "../common/time.js";
import {
  blockedInWords,
  brokenLimit,
  counterInWords,
  machineBadge,
  movedFrom,
  orderBadge,
  personBadge,
  reportedUnits,
  stretch,
  whatIsMade,
} from "../common/words.js";
import { why } from "./why.js";

const OUTAGES_LISTED = 4;
const TASKS_LISTED = 6;

export function details(workspace, plan, { subject, operation }) {
  const describe = {
    order: aboutOrder,
    machine: aboutMachine,
    person: aboutPerson,
    resource: aboutResource,
    material: aboutMaterial,
  }[subject.kind];
  const { mark, facts, body } = describe(workspace, plan, subject, operation);
  const close = {
    "aria-label": "Close",
    "data-key": "close",
    onclick: () => workspace.view.choose({ selection: null }),
  };
  const fact = ([name, value]) => value && [element("dt", {}, name), element("dd", {}, value)];
  const buttons = workspace.buttonsFor(plan, subject, operation);
  return [
    element("header", {}, element("h2", {}, subject.id), mark, element("button.plain", close, "✕")),
    element(
      "dl.facts",
      {},
      facts.map((pair) => fact(pair) || null),
    ),
    body,
    buttons.length > 0 && element("div.buttons", {}, buttons),
  ];
}

function aboutOrder(workspace, plan, order, chosen) {
  const when = (instant) => instant != null && plan.time.instant(instant);
  const facts = [
    ["Makes", whatIsMade(order)],
    ["Release", order.release > plan.now && when(order.release)],
    ["Due", order.due != null && plan.time.due(order.due)],
    ["Deadline", order.deadline != null && plan.time.due(order.deadline)],
    ["Expected", order.finish != null && when(plan.time.roundedUp(order.finish))],
    ["Likely by", order.p50 != null && `${when(plan.time.roundedUp(order.p50))}, half the time`],
    ["Safely by", order.p90 != null && `${when(plan.time.roundedUp(order.p90))}, nine times in ten`],
    ["In time", order.chance != null && `${number(100 * order.chance, 0)}% chance`],
    ["Short", order.short > 0 && `${number(order.short)} of its ${number(order.quantity)} units will be missing`],
    ["Split off", order.parent],
    ["Parts", order.parts && withItsParts(order.parts)],
    ["Held", order.heldUntil > plan.now && plan.until(order.heldUntil, "until it is released")],
    ["After", order.after.join(", ")],
    ["No plan", order.reason],
  ];
  const row = (operation) => {
    const mark = { done: "✓ ", running: "▸ " }[plan.stateOf(operation)] ?? (operation.pinned ? "⚑ " : "");
    return element(
      operation === chosen ? "tr.chosen" : "tr",
      {},
      cell(
        mark,
        pick(operation.step, () => workspace.goTo(selectionOf(operation)), `step ${operation.step}`),
      ),
      cell(operation.machine.id, element("small.faint.below.wraps", {}, namesOn(operation, plan.now))),
      cell(number(operation.units.quantity), element("small.faint.below", {}, reportedUnits(operation))),
      cell(
        stretch(plan.time, operation.start, operation.end, plan.now),
        operation.released > operation.end && element("small.faint.below.wraps", {}, blockedInWords(plan, operation)),
      ),
    );
  };
  const body = [
    order.violations.map((violation) => element("p.note.worse", {}, `! ${brokenLimit(plan, violation)}`)),
    why(workspace, plan, order),
    order.operations.length > 0 && table(["Step", "Machine", "Units", "Time"], order.operations.map(row)),
    chosen?.moved && element("p.note.faint", {}, movedFrom(plan, chosen)),
  ];
  return { mark: orderBadge(plan, order), facts, body };
}

const withItsParts = ({ ids, ordered, short }) =>
  `${ids.join(", ")}; with them ${number(ordered)} units${short ? `, ${number(short)} short` : ""}`;

function aboutMachine(workspace, plan, machine) {
  const waiting = machine.operations.filter((operation) => plan.stateOf(operation) !== "done");
  const facts = [
    ["Queue", counted(waiting.length, "operation")],
    [
      "Busy until",
      waiting.length > 0 && plan.time.instant(waiting.reduce((most, { end }) => Math.max(most, end), -Infinity)),
    ],
    ...plan.occupantsOf(machine).map((one) => ["Holds", `${one.order.id}, which ${blockedInWords(plan, one)}`]),
    ["Work centre", machine.centre],
    ["Feeds", machine.feeds?.join(", ")],
    ...upkeep(plan, machine),
    [
      "Takes",
      machine.unlimited ? "any number at once" : machine.batch != null && `batches of up to ${number(machine.batch)}`,
    ],
    ["Calendar", machine.calendar],
    ["Speed", machine.speed !== 1 && `×${machine.speed}`],
    ...stretchesAhead(
      plan,
      "Downtime",
      machine.downtime.filter(([from]) => from > plan.now),
    ),
    ...stretchesAhead(plan, "Overtime", machine.overtime),
  ];
  return { mark: machineBadge(plan, machine), facts };
}

const upkeep = (plan, { service, services }) => [
  ["Counter", service && counterInWords(plan.time, service)],
  ...stretchesAhead(plan, "Service", services),
];

function aboutPerson(workspace, plan, person) {
  const absences = person.absences.filter(([, to]) => to > plan.now).slice(0, OUTAGES_LISTED);
  const facts = [
    ["People", person.count > 1 && number(person.count)],
    ["Skills", person.skills.join(", ")],
    ["Calendar", person.calendar],
    ...absences.map(([from, to, away]) => [person.count > 1 ? `${away} away` : "Away", stretch(plan.time, from, to)]),
    ...stretchesAhead(plan, "Overtime", person.overtime),
  ];
  const row = (attendance) => {
    const { order, machine, start, end } = attendance;
    return element(
      "tr",
      {},
      cell(pick(order.id, () => workspace.goTo(selectionOf(attendance)), `${order.id} ${start}`)),
      cell(machine.id, element("small.faint.below.wraps", {}, roleIn(attendance))),
      cell(stretch(plan.time, start, end, plan.now)),
    );
  };
  const next = person.operations.filter(({ end }) => end > plan.now).slice(0, TASKS_LISTED);
  const body = next.length > 0 && table(["Next", "Machine", "Time"], next.map(row));
  return { mark: personBadge(plan, person), facts, body };
}

function aboutResource(workspace, plan, resource) {
  const passing = resource.until > plan.now && `${plan.until(resource.until)}, then ${resource.laterCapacity}`;
  const facts = [
    ["Capacity", `${plan.capacityOf(resource)} ${passing || ""}`],
    ["Peak load", number(resource.peak)],
    ["Mounted on", resource.lastMachine],
    ...upkeep(plan, resource),
    ["Calendar", resource.calendar],
    ...stretchesAhead(plan, "Downtime", resource.downtime),
    ...stretchesAhead(plan, "Overtime", resource.overtime),
  ];
  return { facts };
}

function aboutMaterial(workspace, plan, { stock, receipts }) {
  const receipt = ({ at, quantity }) => ["Receipt", `${number(quantity)} at ${plan.time.instant(at)}`];
  return { facts: [["Stock", number(stock)], ...receipts.slice(0, 2 * OUTAGES_LISTED).map(receipt)] };
}

function stretchesAhead(plan, name, spans) {
  const ahead = spans.filter(([, to]) => to > plan.now).slice(0, OUTAGES_LISTED);
  return ahead.map(([from, to]) => [
    name,
    to >= FOREVER ? `from ${plan.time.instant(from)}` : stretch(plan.time, from, to),
  ]);
}
