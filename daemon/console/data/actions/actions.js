// Which actions are offered when. Each has the fields of a form, and makes an ordinary event of their values.
// Both are given `{plan, subject, operation}`: what is selected.

import * as orders from "./order-actions.js";
import * as plant from "./plant-actions.js";

export function mainActions(plan) {
  const hasShifts = [...plan.machines.values(), ...plan.resources.values()].some(({ calendar }) => calendar != null);
  return [orders.newOrder, plant.machineDown, hasShifts && plant.overtime, plant.maintenance, plant.replan].filter(
    Boolean,
  );
}

export function actionsFor(plan, subject, operation) {
  const offer = { machine: forMachine, resource: forResource, material: () => [plant.changeMaterial], order: forOrder };
  return offer[subject.kind](plan, subject, operation).filter(Boolean);
}

const workingTime = (plan, subject) => [
  subject.calendar != null && plant.overtime,
  plant.stretchesAhead(plan, subject, "overtime").length > 0 && plant.cancelOvertime,
  plant.stretchesAhead(plan, subject, "downtime").length > 0 && plant.cancelMaintenance,
];

const forResource = (plan, resource) => [plant.changeResource, ...workingTime(plan, resource)];

const forMachine = (plan, machine) => [
  plan.stopOf(machine)?.breakdown && plant.machineUp,
  plant.machineDown,
  plant.maintenance,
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
