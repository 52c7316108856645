// Events, and what the daemon says of them, in the plant's words.

import { counted, number } from "./dom.js";

const KINDS = {
  machine_down: "Breakdown",
  machine_up: "End of a breakdown",
  machine_speed: "Machine speed",
  maintenance: "Maintenance",
  maintenance_cancelled: "Cancelled maintenance",
  overtime: "Overtime",
  overtime_cancelled: "Cancelled overtime",
  absent: "Absence",
  absence_cancelled: "Cancelled absence",
  serviced: "Service",
  machine_released: "Emptying of a machine",
  order_arrived: "New order",
  order_changed: "Change of an order",
  order_cancelled: "Cancellation",
  order_held: "Hold",
  order_released: "Release",
  order_split: "Split",
  order_book: "Order book",
  operation_started: "Start",
  operation_progress: "Progress report",
  operation_paused: "Pause",
  operation_finished: "Finish",
  operation_reopened: "Rework",
  operation_pinned: "Pin",
  operation_unpinned: "Removal of a pin",
  resource_changed: "Change of capacity",
  material_changed: "Change of stock or receipts",
  event_retracted: "Undo",
  shop_edit: "Edit of the shop",
  plan_changed: "The plan changed",
  tick: "Clock moved",
  replan: "Replan asked for",
};
const KEYS = {
  tardiness_weight: "weight of being late",
  earliness_weight: "weight of being early",
  new_order: "new order's id",
  max_wait: "longest wait",
  repair_time: "usual repair",
  setup_needs: "needs of the setup",
};
const ITEMS = { setups: "setup table", people: "person" };
const ITEMS_NAMED = 3;

export const kindOf = (type) => KINDS[type] ?? "Unreadable event";

/** The daemon's reasons are also read by programs, so they name keys. A name in quotes is the user's own. */
export function plainWords(reason) {
  const word = (key) => KEYS[key] ?? KINDS[key]?.toLowerCase() ?? key;
  return reason.replace(/^(event \d+: )?order\./, "$1").replace(/(?<![\w'-])[a-z]+_[a-z]+(?![\w'-])/g, word);
}

const step = (event) => `${event.order}, step ${event.step},`;
const whose = (event) => event.machine ?? event.resource ?? event.person;
const who = ({ person, count }) => (count == null ? person : `${count} of ${person}`);
const PHRASES = {
  machine_down: (event) => `${event.machine} down${event.until === "indefinite" ? " indefinitely" : ""}${event.reason ? `: ${event.reason}` : ""}`,
  machine_up: (event) => `${event.machine} up again`,
  maintenance: (event) => `Maintenance on ${whose(event)}`,
  maintenance_cancelled: (event) => `Maintenance on ${whose(event)} cancelled`,
  absent: (event) => `${who(event)} away`,
  absence_cancelled: (event) => `Absence of ${who(event)} cancelled`,
  serviced: (event) => `${whose(event)} serviced`,
  machine_released: (event) => `${event.machine} emptied`,
  overtime: (event) => `Overtime for ${whose(event)}`,
  overtime_cancelled: (event) => `Overtime for ${whose(event)} cancelled`,
  machine_speed: (event) => `${event.machine} at ×${event.factor} speed`,
  order_arrived: (event) => `New order ${event.order?.id ?? event.order}`,
  order_changed: (event) => `${event.order} changed`,
  order_cancelled: (event) => `${event.order} cancelled`,
  order_held: (event) => `${event.order} held`,
  order_released: (event) => `${event.order} released`,
  order_split: (event) => `${event.quantity} of ${event.order} split off as ${event.new_order}`,
  order_book: () => "New order book",
  operation_started: (event) => `${step(event)} started on ${event.machine}`,
  operation_progress: (event) => `${step(event)} ${event.done == null ? "reported progress" : `${event.done} done`}`,
  operation_paused: (event) => `${step(event)} paused`,
  operation_finished: (event) =>
    `${step(event)} finished${event.quantity == null ? "" : ` with ${event.quantity} good`}`,
  operation_reopened: (event) => `${step(event)} reopened`,
  operation_pinned: (event) => `${step(event)} pinned${event.machine == null ? "" : ` to ${event.machine}`}`,
  operation_unpinned: (event) => `${step(event)} unpinned`,
  resource_changed: (event) => `${event.resource} at capacity ${event.capacity}`,
  material_changed: (event) => `Stock or receipts of ${event.material} changed`,
  shop_edit: ({ edits }) =>
    edits.length > ITEMS_NAMED ? `${counted(edits.length, "item")} of the shop edited` : edited(edits),
};

function edited(edits) {
  const one = ([section, id, removed]) => `${ITEMS[section] ?? section.slice(0, -1)} ${id}${removed ? " removed" : ""}`;
  return `Shop edited: ${edits.map(one).join(", ")}`;
}

export const phrase = (event) => PHRASES[event.type]?.(event) ?? kindOf(event.type);

/** The times and values that `phrase` leaves out. `at` is when the event happened. */
export function particulars(event, time, at) {
  const given = (value) => (value === null ? "none" : time.given(value));
  if (event.type === "machine_down" && event.until == null) {
    return event.duration == null ? "no end was given" : `until ${time.instant(at + event.duration * time.unit)}`;
  }
  if (event.type === "order_changed") {
    const dates = { due: "due", deadline: "deadline", promised: "promised", release: "not before" };
    const numbers = {
      quantity: "quantity",
      tardiness_weight: KEYS.tardiness_weight,
      earliness_weight: KEYS.earliness_weight,
    };
    const told = (words, shown) =>
      Object.keys(words).flatMap((key) => (key in event ? `${words[key]} ${shown(event[key])}` : []));
    return [...told(dates, given), ...told(numbers, (value) => (value === null ? "none" : number(value)))].join(", ");
  }
  if (event.until != null && event.until !== "indefinite") return `until ${given(event.until)}`;
  if (event.to != null && event.from == null) return `until ${given(event.to)}`;
  return [event.start, event.from, event.to].flatMap((value) => (value == null ? [] : given(value))).join(" – ");
}
