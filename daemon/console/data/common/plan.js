// Turns the data from views/board.py into linked objects, for drawing and for looking things up.

import { t } from "./language.js";
import { linkAttendances } from "./people.js";
import { FOREVER, shopTime } from "./time.js";

const NONE = Object.freeze([]);

export class Plan {
  #received = performance.now();
  #present;
  #rows = {};

  constructor(board) {
    this.board = board;
    this.#present = board.now;
    this.time = shopTime(board.timebase, board.now);
    const index = (items, more) => new Map(items.map((item) => [item.id, Object.assign(more(item), item)]));
    const offShift = (item) => (item.calendar == null ? [] : without(board.offShift[item.calendar], item.overtime));
    const worker = (kind) => (item) => ({ kind, operations: [], offShift: offShift(item), blocking: [], services: [] });
    this.machines = index(board.machines, worker("machine"));
    this.resources = index(board.resources, worker("resource"));
    this.people = index(board.people, worker("person"));
    this.materials = index(board.materials, () => ({ kind: "material", operations: [] }));
    this.orders = index(board.orders, () => ({
      kind: "order",
      operations: [],
      violations: [],
      finish: undefined,
      lateBy: 0,
    }));
    this.centres = [...new Set(board.machines.map(({ centre }) => centre).filter((centre) => centre != null))];
    this.operations = this.#linkOperations();
    linkAttendances(this);
    for (const [place, released] of board.blocking) {
      this.operations[place].machine.blocking.push(Object.assign(this.operations[place], { released }));
    }
    for (const { machine, resource, start, end } of board.services) {
      (this.machines.get(machine) ?? this.resources.get(resource))?.services.push([start, end]);
    }
    for (const violation of board.violations) {
      const { subject, operation } = this.find({ kind: "order", id: violation.order, step: violation.step });
      subject.violations.push(violation);
      if (operation) operation.violates = true;
    }
    this.moved = board.moves.map(([place, from]) => Object.assign(this.operations[place], { moved: true, from }));
    for (const order of this.orders.values()) {
      order.finish = order.reason == null ? Math.max(...order.operations.map(({ end }) => end)) : undefined;
      order.lateBy = order.due != null && !order.cancelled && order.finish > order.due ? order.finish - order.due : 0;
    }
    this.begin = this.operations.reduce((least, operation) => Math.min(least, operation.setupStart), board.now);
    this.end = this.operations.reduce((most, operation) => Math.max(most, operation.end), board.now);
  }

  #linkOperations() {
    const orders = [...this.orders.values()];
    const machines = [...this.machines.values()];
    const batches = new Map();
    return this.board.operations.map(
      ([orderPlace, step, machinePlace, setupStart, setupEnd, start, end, state, choice, batchId]) => {
        const [order, machine] = [orders[orderPlace], machines[machinePlace]];
        const pinned = order.pinned.includes(step);
        const eligible = this.board.eligible[choice];
        const operation = {
          order,
          step,
          machine,
          setupStart,
          setupEnd,
          start,
          end,
          state,
          eligible,
          pinned,
          units: (Object.hasOwn(order.units ?? {}, step) && order.units[step]) || { quantity: order.quantity },
          moved: false,
          from: null,
          violates: false,
          passesOn: null, // when the next step starts, if that is before this one ends
          batch: null, // all that run together, this one included
          released: end, // when its machine is free; later if it blocks
          attendances: NONE,
        };
        const before = order.operations.at(-1);
        if (before && start < before.end) before.passesOn = start;
        if (batchId !== undefined) {
          const key = `${machinePlace} ${start} ${batchId}`;
          if (!batches.has(key)) batches.set(key, []);
          (operation.batch = batches.get(key)).push(operation);
        }
        order.operations.push(operation);
        machine.operations.push(operation);
        return operation;
      },
    );
  }

  get now() {
    return this.#present + (this.board.clock === "wall" ? (performance.now() - this.#received) / 1000 : 0);
  }

  set now(seconds) {
    [this.#present, this.#received] = [seconds, performance.now()];
  }

  /** With progress assumed, work begins and ends as time passes, between one schedule and the next. */
  stateOf(operation, now = this.now) {
    if (operation.person) {
      // An attendance is under way only in its own stretch.
      if (operation.end <= now) return "done";
      return operation.start <= now && this.stateOf(operation.operation, now) !== "planned" ? "running" : "planned";
    }
    if (this.board.progress !== "assumed" || this.board.clock !== "wall") return operation.state;
    if (operation.state === "done" || operation.end <= now) return "done";
    if (operation.state === "running" || operation.start < now) return "running";
    return operation.setupStart < now ? "setup" : operation.state;
  }

  /** When the machine's present outage ends, or undefined if it has none. */
  downUntil(machine) {
    const now = this.now;
    return machine.downtime.find(([from, to]) => from <= now && now < to)?.[1];
  }

  /** What keeps the machine from working at an instant, as `{until, breakdown, guessed}`; undefined if nothing does. */
  stopOf(machine, instant = this.now) {
    const until = machine.downtime.find(([from, to]) => from <= instant && instant < to)?.[1];
    const breakdown = machine.outage != null && machine.outage[0] <= instant && instant < machine.outage[1];
    return until === undefined ? undefined : { until, breakdown, guessed: breakdown && machine.guessed };
  }

  /** The finished operations that still occupy the machine. */
  occupantsOf(machine) {
    const now = this.now;
    return machine.blocking.filter((operation) => this.stateOf(operation, now) === "done" && operation.released > now);
  }

  /** "until 14:30", or `endless`. */
  until(instant, endless = t("indefinitely")) {
    return instant >= FOREVER ? endless : t("until {time}", { time: this.time.brief(instant, this.now) });
  }

  capacityOf(resource, instant = this.now) {
    return resource.until != null && instant >= resource.until ? resource.laterCapacity : resource.capacity;
  }

  /** The chart's rows by "machine", "order" or "person", with the resources below. */
  rows(grouping) {
    const subjects = () =>
      grouping === "order" ? [...this.orders.values()].sort(byDueDate) : this.#all(grouping).values();
    return (this.#rows[grouping] ??= [...subjects(), ...this.resources.values()].map(toRow));
  }

  #all(kind) {
    return kind === "person" ? this.people : this[`${kind}s`];
  }

  /** What a selection names in this plan: `{subject, operation, attendance}`. */
  find(selection) {
    const subject = selection && this.#all(selection.kind).get(selection.id);
    const operation =
      subject?.kind === "order" ? subject.operations.find(({ step }) => step === selection.step) : undefined;
    const isIt = ({ person, start }) => person.id === selection.person && start === selection.start;
    return { subject, operation, attendance: operation?.attendances.find(isIt) };
  }
}

export const selectionOf = ({ order, step, person, start }) => ({
  kind: "order",
  id: order.id,
  step,
  ...(person && { person: person.id, start }),
});

export const matches = (order, search) => `${order.id}\n${order.product ?? ""}`.toLowerCase().includes(search);

// Rows are sorted by name. Sorted by start or finish, they would change places with every re-solve.
const names = new Intl.Collator("en", { numeric: true });
const byDueDate = (one, other) => (one.due ?? FOREVER) - (other.due ?? FOREVER) || names.compare(one.id, other.id);

/** Makes a chart's row. `reach[i]` is the latest end up to operation i, so a binary search finds the first in view. */
function toRow(subject) {
  const operations = [...subject.operations].sort((one, other) => one.start - other.start || one.end - other.end);
  let latest = -Infinity;
  const reach = operations.map(({ end }) => (latest = Math.max(latest, end)));
  return { subject, operations, reach, lanes: lanesOf(operations, reach) };
}

/** Divides a row's height among operations that run at once. Each gets its lane and the number of lanes. */
function lanesOf(operations, reach) {
  const lanes = new Map();
  for (let first = 0, after = 1; first < operations.length; first = after++) {
    while (after < operations.length && operations[after].start < reach[after - 1]) after++;
    if (after - first === 1) continue;
    const ends = [];
    const places = operations.slice(first, after).map((operation) => {
      const free = ends.findIndex((end) => end <= operation.start);
      ends[free < 0 ? ends.length : free] = operation.end;
      return free < 0 ? ends.length - 1 : free;
    });
    places.forEach((lane, place) => lanes.set(operations[first + place], [lane, ends.length]));
  }
  return lanes;
}

/** Returns what is left of spans once `holes` are cut out. Both are in order. */
function without(spans, holes) {
  if (!holes.length) return spans;
  return spans.flatMap(([from, to]) => {
    const parts = [];
    for (const [low, high] of holes.filter(([low, high]) => low < to && high > from)) {
      if (low > from) parts.push([from, low]);
      from = high;
    }
    return from < to ? [...parts, [from, to]] : parts;
  });
}

/** Finds the first index whose item passes `test`, which must hold for all after it too. */
export function firstIndex(items, test) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
