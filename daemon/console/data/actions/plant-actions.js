// Defines the planner's actions on machines, crews, tools and materials.

import { stretch } from "../common/words.js";
import { choiceField, instantField, inTheFuture, listField, named, numberField } from "./fields.js";

const HOUR = 3600;

const machineField = ({ plan, subject }) =>
  choiceField("machine", "Machine", named(plan.machines.keys()), {
    value: subject?.kind === "machine" ? subject.id : null,
  });
const plain = (type) => (values) => ({ type, ...values });
const theSubject = ({ subject }) => subject.id;
const centres = (plan) => plan.centres.map((id) => [{ kind: "machine", id }, `All of ${id}`]);
const byName = (subjects) => [...subjects].map((one) => [one, one.id]);

/** Lists the machines, crews and people that have a calendar, and so can have overtime. */
export const workingShifts = ({ machines, resources, people }) =>
  [...machines.values(), ...resources.values(), ...people.values()].filter(({ calendar }) => calendar != null);

const OUTAGES = [
  ["usual", "Not known yet: assume its usual repair time"],
  ["duration", "For a length of time"],
  ["until", "Until a given time"],
  ["indefinite", "Indefinitely: plan without it"],
];

export const machineDown = {
  title: "Machine down",
  label: "Mark down",
  fields: (context) => [
    machineField(context),
    choiceField("length", "For how long", OUTAGES),
    numberField("duration", `Length (${context.plan.time.unitName})`, { when: ({ length }) => length === "duration" }),
    instantField("until", "Until", context.plan.time, {
      value: context.plan.now + HOUR,
      when: ({ length }) => length === "until",
    }),
  ],
  event: ({ length, ...values }, { plan }) => ({
    type: "machine_down",
    ...inTheFuture(plan, "until", "Until", values),
    ...(length === "indefinite" && { until: length }),
  }),
};

export const machineUp = {
  title: "Machine up",
  label: "Mark up",
  fields: (context) => [machineField(context)],
  event: plain("machine_up"),
};

export const maintenance = {
  title: "Maintenance",
  label: "Plan downtime",
  fields: ({ plan, subject }) => {
    const from = Math.ceil(plan.now / HOUR + 0.5) * HOUR;
    const { time } = plan;
    const tools = [...plan.resources.values()].filter(({ mounted }) => mounted);
    const choices = [...byName(plan.machines.values()), ...centres(plan), ...byName(tools)];
    return [
      choiceField("machine", tools.length ? "Machine or tool" : "Machine", choices, { value: subject }),
      instantField("from", "From", time, { value: from }),
      instantField("to", "To", time, { value: from + HOUR }),
    ];
  },
  event: ({ machine: what, ...values }, { plan }) => ({
    type: "maintenance",
    [what.kind]: what.id,
    ...inTheFuture(plan, "to", "To", values),
  }),
};

export const serviced = {
  title: "Serviced",
  label: "Serviced",
  about: ({ subject }) => `${subject.id} has had its service, so its counter starts again at 0.`,
  event: (_, { subject }) => ({ type: "serviced", [subject.kind]: subject.id }),
};

export const emptied = {
  title: "Emptied",
  label: "Emptied",
  about: ({ plan, subject }) => {
    const orders = plan.occupantsOf(subject).map(({ order }) => order.id);
    return `${subject.id} no longer holds ${orders.join(", ")}, and is free for its next work.`;
  },
  event: (_, { subject }) => ({ type: "machine_released", machine: subject.id }),
};

export const machineSpeed = {
  title: "Machine speed",
  label: "Speed",
  fields: (context) => [
    machineField(context),
    numberField("factor", "Factor", {
      value: context.subject.speed,
      help: "1 is normal; at 0.5 work takes twice as long.",
    }),
  ],
  event: plain("machine_speed"),
};

export const changeResource = {
  title: "Change capacity",
  label: "Change capacity",
  about: theSubject,
  fields: ({ plan, subject }) => [
    numberField("capacity", "Capacity", { value: plan.capacityOf(subject), step: 1 }),
    instantField("until", "Until", plan.time, { optional: true, help: "Leave it empty to change it for good." }),
  ],
  event: (values, { plan, subject }) => ({
    type: "resource_changed",
    resource: subject.id,
    ...inTheFuture(plan, "until", "Until", values),
  }),
};

export const overtime = {
  title: "Overtime",
  label: "Add overtime",
  fields: ({ plan, subject }) => {
    const onShifts = workingShifts(plan);
    const chosen = onShifts.includes(subject) ? subject : onShifts[0];
    const [from, to] = chosen.offShift.find(([begin, end]) => begin > plan.now && end - begin > HOUR) ?? [
      plan.now,
      Infinity,
    ];
    return [
      choiceField("who", "For", [...byName(onShifts), ...centres(plan)], { value: chosen }),
      instantField("from", "From", plan.time, { value: from }),
      instantField("to", "To", plan.time, { value: Math.min(from + 2 * HOUR, to) }),
    ];
  },
  event: ({ who, ...values }, { plan }) => ({
    type: "overtime",
    [who.kind]: who.id,
    ...inTheFuture(plan, "to", "To", values),
  }),
};

/** Lists the planned downtime or the overtime that is not yet past. */
export const stretchesAhead = (plan, subject, kind) =>
  (subject[kind] ?? []).filter(
    ([from, to]) => to > plan.now && !(kind === "downtime" && from === subject.outage?.[0] && to === subject.outage[1]),
  );

const cancelling = (type, kind, title) => ({
  title,
  label: title,
  about: theSubject,
  fields: ({ plan, subject }) => {
    const choices = stretchesAhead(plan, subject, kind).map((span) => [span, stretch(plan.time, ...span)]);
    return [choiceField("span", "Which", choices)];
  },
  event: ({ span }, { plan, subject }) => {
    const [from, to] = span.map((instant) => plan.time.toEvent(instant));
    return { type, [subject.kind]: subject.id, from, to };
  },
});

export const cancelOvertime = cancelling("overtime_cancelled", "overtime", "Cancel overtime");
export const cancelMaintenance = cancelling("maintenance_cancelled", "downtime", "Cancel downtime");

export const changeMaterial = {
  title: "Stock and receipts",
  label: "Change stock or receipts",
  about: theSubject,
  fields: ({ plan, subject }) => {
    const receipt = (item) => [
      instantField("at", "At", plan.time, { value: item?.at }),
      numberField("quantity", "Quantity", { value: item?.quantity }),
    ];
    return [
      numberField("stock", "Stock now", { value: subject.stock }),
      listField("receipts", "Receipts still to come", "receipt", receipt, { items: subject.receipts }),
    ];
  },
  // What was left alone is not sent: work may have taken stock, or another system changed the receipts meanwhile.
  event: ({ stock, receipts }, { plan: { time }, subject }) => {
    const shown = subject.receipts.map(({ at, quantity }) => ({ at: time.fromField(time.toField(at)), quantity }));
    const altered = {
      ...(JSON.stringify(receipts) !== JSON.stringify(shown) && { receipts }),
      ...(stock !== subject.stock && { stock }),
    };
    if (!Object.keys(altered).length) throw new Error("Neither the stock nor a receipt was changed.");
    return { type: "material_changed", material: subject.id, ...altered };
  },
};

export const replan = {
  title: "Replan",
  fields: () => [
    numberField("budget", "Seconds of search", { optional: true, help: "Leave it empty for the usual budget." }),
  ],
  event: plain("replan"),
};

export const tick = {
  title: "Move the clock",
  fields: ({ plan }) => [instantField("time", "To", plan.time, { value: plan.now + HOUR })],
  event: plain("tick"),
};
