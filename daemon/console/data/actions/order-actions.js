// Defines the planner's actions on orders and their steps.

import { request } from "../common/server.js";
import {
  choiceField,
  dueField,
  instantField,
  inTheFuture,
  listField,
  named,
  numberField,
  textField,
} from "./fields.js";

const aboutOrder =
  (type) =>
  (values, { subject }) => ({ type, order: subject.id, ...values });
const aboutStep =
  (type) =>
  (values, { operation }) => ({ type, order: operation.order.id, step: operation.step, ...values });
const theStep = ({ operation }) => `${operation.order.id}, step ${operation.step}`;
const theSubject = ({ subject }) => subject.id;

/** Makes the field for an order's own route, with a machine and a time per unit for each step. */
function stepsField(plan) {
  const step = () => [
    choiceField("machine", "Machine", named([...plan.machines.keys(), ...plan.centres])),
    numberField("time", `Time per unit (${plan.time.unitName})`),
  ];
  const read = (rows) => [{ steps: rows.map(({ machine, time }) => ({ machines: { [machine]: time } })) }];
  return listField("routes", "Steps", "step", step, { least: 1, read, when: ({ product }) => product === undefined });
}

export const newOrder = {
  title: "New order",
  fields: ({ plan }) => [
    textField("id", "Order id"),
    choiceField("product", "Product", [...named(plan.board.products), [undefined, "None: give its steps"]]),
    stepsField(plan),
    numberField("quantity", "Quantity", { value: 1 }),
    dueField("due", "Due", plan.time, {
      optional: true,
      help: "The date asked for. With none, orders that have one go first.",
    }),
    dueField("deadline", "Deadline", plan.time, { optional: true }),
    instantField("release", "Not before", plan.time, { optional: true }),
    numberField("tardiness_weight", "Weight of being late", { value: 1 }),
  ],
  event: (order) => ({ type: "order_arrived", order }),
};

export const changeOrder = {
  title: "Change order",
  label: "Change",
  about: theSubject,
  fields: ({ plan, subject }) => [
    dueField("due", "Due", plan.time, { value: subject.due, optional: true, changed: true }),
    dueField("deadline", "Deadline", plan.time, { value: subject.deadline, optional: true, changed: true }),
    instantField("release", "Not before", plan.time, { value: subject.release, optional: true, changed: true }),
    numberField("quantity", "Quantity", { value: subject.quantity, help: "Applies to steps that have not begun." }),
    numberField("tardiness_weight", "Weight of being late", { value: subject.tardinessWeight }),
    numberField("earliness_weight", "Weight of being early", { value: subject.earlinessWeight }),
  ],
  // Only what was altered is sent, so that it does not undo what another system changed meanwhile.
  event: (values, { subject }) => {
    const before = {
      quantity: subject.quantity,
      tardiness_weight: subject.tardinessWeight,
      earliness_weight: subject.earlinessWeight,
    };
    const altered = Object.entries(values).filter(([name, value]) => value !== before[name]);
    if (!altered.length) throw new Error("Nothing was changed.");
    return { type: "order_changed", order: subject.id, ...Object.fromEntries(altered) };
  },
};

export const holdOrder = {
  title: "Hold order",
  label: "Hold",
  about: theSubject,
  fields: ({ plan }) => [
    instantField("until", "Until", plan.time, { optional: true, help: "Leave it empty to hold until released." }),
  ],
  event: (values, context) => aboutOrder("order_held")(inTheFuture(context.plan, "until", "Until", values), context),
};

export const releaseOrder = {
  title: "Release order",
  label: "Release",
  about: theSubject,
  event: aboutOrder("order_released"),
};

export const cancelOrder = {
  title: "Cancel order",
  label: "Cancel order",
  about: ({ subject }) => `${subject.id}: its steps that have not begun are dropped.`,
  event: aboutOrder("order_cancelled"),
};

export const pin = {
  title: "Pin operation",
  label: "Pin step",
  about: theStep,
  fields: ({ plan, operation }) => [
    choiceField("machine", "Machine", [...named(operation.eligible), [undefined, "Any"]], {
      value: operation.machine.id,
    }),
    choiceField("fixed", "Start", [
      [false, "Any time"],
      [true, "At a given time"],
    ]),
    instantField("start", "Start at", plan.time, { value: operation.start, when: ({ fixed }) => fixed }),
  ],
  event: ({ fixed, ...values }, context) => aboutStep("operation_pinned")(values, context),
  // Only a plan can show whether the step can be ready by then.
  check: async (event) => {
    const { missed_pins: missed } = event.start === undefined ? {} : await request("api/what-if", event);
    const own = missed?.find(({ order, step }) => order === event.order && step === event.step);
    if (own) throw new Error(`It cannot start then: ${own.reason}. Preview shows the nearest that can be done.`);
  },
};

export const unpin = {
  title: "Unpin operation",
  label: "Unpin step",
  about: theStep,
  event: aboutStep("operation_unpinned"),
};

export const started = {
  title: "Report a start",
  label: "Step started",
  about: (context) => {
    const { plan, operation } = context;
    const earlier = operation.order.operations.slice(0, operation.order.operations.indexOf(operation));
    const overlaps = (one) => one.passesOn !== null && plan.stateOf(one) === "running";
    const unmade = earlier.filter((one) => plan.stateOf(one) !== "done" && !overlaps(one)).map(({ step }) => step);
    return theStep(context) + (unmade.length ? `. This marks the earlier steps ${unmade.join(", ")} as done.` : "");
  },
  fields: ({ operation }) => [
    choiceField("machine", "Machine", named(operation.eligible), { value: operation.machine.id }),
  ],
  event: aboutStep("operation_started"),
};

export const splitOrder = {
  title: "Split order",
  label: "Split",
  about: ({ subject }) => `${subject.id}: some of its ${subject.quantity} units become an order of their own.`,
  fields: ({ subject }) => [
    numberField("quantity", "Units to split off", { value: Math.floor(subject.quantity / 2) || null }),
    textField("new_order", "New order's id", { value: `${subject.id}-2` }),
  ],
  event: aboutOrder("order_split"),
};

const progressFields = ({ plan }) => [
  numberField("done", "Units done so far", { optional: true }),
  numberField("remaining", `Or the working time still needed (${plan.time.unitName})`, { optional: true }),
];

export const progress = {
  title: "Report progress",
  label: "Step progress",
  about: theStep,
  fields: progressFields,
  event: aboutStep("operation_progress"),
};

export const paused = {
  title: "Report a pause",
  label: "Step paused",
  about: (context) => `${theStep(context)}: the machine is free, and the rest is planned again.`,
  fields: progressFields,
  event: aboutStep("operation_paused"),
};

export const finished = {
  title: "Report a finish",
  label: "Step finished",
  about: theStep,
  fields: () => [
    numberField("quantity", "Good units", { optional: true, help: "Leave it empty if none was scrapped." }),
  ],
  event: aboutStep("operation_finished"),
};

export const reopened = {
  title: "Reopen step",
  label: "Reopen step",
  about: (context) => `${theStep(context)}: it and the steps after it are planned again.`,
  fields: () => [numberField("quantity", "Units to rework", { optional: true, help: "Leave it empty for all." })],
  event: aboutStep("operation_reopened"),
};
