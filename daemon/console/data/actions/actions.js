// Chooses the actions to offer for what is selected, which is given as `{plan, subject, operation}`.
// An action has the fields of a form, and makes an event of their values. One with no form has its event as `atOnce`.

import * as orders from "./order-actions.js";
import * as people from "./people-actions.js";
import * as plant from "./plant-actions.js";

export function mainActions(plan) {
  return [
    orders.newOrder,
    plant.machineDown,
    plan.people.size > 0 && people.absence,
    plant.workingShifts(plan).length > 0 && plant.overtime,
    plant.maintenance,
    plant.replan,
  ].filter(Boolean);
}

export function actionsFor(plan, subject, operation) {
  const offer = {
    machine: forMachine,
    resource: forResource,
    person: forPerson,
    material: () => [plant.changeMaterial],
    order: forOrder,
  };
  return offer[subject.kind](plan, subject, operation).filter(Boolean);
}

const workingTime = (plan, subject) => [
  subject.calendar != null && plant.overtime,
  plant.stretchesAhead(plan, subject, "overtime").length > 0 && plant.cancelOvertime,
];

const upkeep = (plan, subject) => [
  subject.service != null && plant.serviced,
  (subject.kind === "machine" || subject.mounted) && plant.maintenance,
  plant.stretchesAhead(plan, subject, "downtime").length > 0 && plant.cancelMaintenance,
];

const forResource = (plan, resource) => [
  ...upkeep(plan, resource),
  plant.changeResource,
  ...workingTime(plan, resource),
];

const forPerson = (plan, person) => [
  people.awayToday(plan, person),
  people.absence,
  people.absencesAhead(plan, person).length > 0 && people.cancelAbsence,
  ...workingTime(plan, person),
];

const forMachine = (plan, machine) => [
  plan.stopOf(machine)?.breakdown && plant.machineUp,
  plan.occupantsOf(machine).length > 0 && plant.emptied,
  plant.machineDown,
  ...upkeep(plan, machine),
  ...workingTime(plan, machine),
  plant.machineSpeed,
];

function forOrder(plan, order, operation) {
  const state = operation && plan.stateOf(operation);
  const holding = order.heldUntil > plan.now ? orders.releaseOrder : orders.holdOrder;
  return [
    ...(order.cancelled
      ? []
      : [orders.changeOrder, holding, order.quantity > 1 && orders.splitOrder, orders.cancelOrder]),
    (state === "planned" || state === "setup") && (operation.pinned ? orders.unpin : orders.pin),
    state === "planned" && orders.started,
    ...(state === "running" || state === "setup" ? [orders.progress, orders.paused, orders.finished] : []),
    state === "done" && orders.reopened,
  ];
}
