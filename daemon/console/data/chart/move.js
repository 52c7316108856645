// Tracks an operation while the user moves it to another time or machine, by pointer or by keys.

import { selectionOf } from "../common/plan.js";

const LEAST_STEP = 5; // pixels

export class Move {
  #gantt;

  constructor(gantt, operation) {
    this.#gantt = gantt;
    Object.assign(this, { operation, machine: operation.machine, start: operation.start });
    gantt.move = this;
  }

  /** Why it plainly cannot land there. What only a plan can show is for the preview to say. */
  get objection() {
    const { operation, machine, start } = this;
    const { plan } = this.#gantt;
    const during = (spans) => spans.some(([from, to]) => from <= start && start < to);
    if (["running", "done"].includes(plan.stateOf(operation))) return "its work has begun";
    if (!operation.eligible.includes(machine.id)) {
      return `${machine.id} cannot do this step; ${operation.eligible.join(", ")} can`;
    }
    if (start < plan.now) return "that time has passed";
    if (during(machine.downtime)) return `${machine.id} is down at ${plan.time.instant(start)}`;
    return during(machine.offShift)
      ? `${machine.id} is closed at ${plan.time.instant(start)}; add overtime first`
      : null;
  }

  get words() {
    const { operation, machine, start, objection } = this;
    const place = `${operation.order.id}, step ${operation.step} → ${machine.id}, ${this.#gantt.plan.time.instant(start)}`;
    return objection ? [place, `Not there: ${objection}`] : [place];
  }

  /** The round length of time that it moves by at this zoom. */
  get step() {
    const { plan, scene } = this.#gantt;
    return Math.max(Math.round(plan.time.roundLength(LEAST_STEP / scene.scale)), 1);
  }

  /** `subject` is a row's; any but a machine leaves the machine as it is. */
  to(subject, instant) {
    const { step, operation } = this;
    if (subject?.kind === "machine") this.machine = subject;
    this.start = Math.abs(instant - operation.start) < step / 2 ? operation.start : Math.round(instant / step) * step;
    this.#gantt.repaint();
  }

  /** By rounded steps of time, and to the next machine that can do it. */
  nudge(across, down) {
    const able = [...this.#gantt.plan.machines.values()].filter(({ id }) => this.operation.eligible.includes(id));
    const machine = able[able.findIndex(({ id }) => id === this.machine.id) + down];
    this.machine = machine ?? this.machine;
    if (across) this.to(undefined, this.start + across * this.step);
    this.#gantt.repaint();
  }

  /** A new plan has come while it is in the air. */
  carryOver(plan) {
    const { operation } = plan?.find(selectionOf(this.operation)) ?? {};
    const machine = plan?.machines.get(this.machine.id);
    if (operation && machine) Object.assign(this, { operation, machine });
    else this.cancel();
  }

  cancel() {
    this.#gantt.move = null;
    this.#gantt.hover({});
    this.#gantt.repaint();
  }

  drop() {
    this.cancel();
    const { operation, machine, start } = this;
    if (machine.id !== operation.machine.id || start !== operation.start) this.#gantt.onDrop(this);
  }
}
