// Works out one frame's geometry: where times and rows lie on the canvas, and what lies under a point.

import { firstIndex, matches } from "../common/plan.js";

export const AXIS_HEIGHT = 44;

export class Scene {
  constructor({ plan, view, width, height, left, rowHeight, scrollTop, move }) {
    Object.assign(this, { plan, view, width, height, left, rowHeight, scrollTop, move });
    this.rows = plan.rows(view.grouping);
    this.now = plan.now;
    this.begin = view.begin;
    this.end = view.begin + view.span;
    this.scale = (width - left) / view.span;
    this.barHeight = Math.min(rowHeight - 7, 20 + Math.round(rowHeight / 5));
    this.inset = Math.floor((rowHeight - this.barHeight) / 2);
    this.chosen = plan.find(view.selection);
    const first = Math.max(Math.floor(scrollTop / rowHeight), 0);
    const shown = this.rows.slice(first, first + Math.ceil((height - AXIS_HEIGHT) / rowHeight) + 1);
    this.visible = shown.map((row, place) => ({ ...row, top: this.top(first + place) }));
  }

  /** Held near the canvas, as a canvas draws far-off coordinates badly. */
  x(instant) {
    return Math.min(Math.max(this.left + (instant - this.begin) * this.scale, -1e5), 1e5);
  }

  top(place) {
    return Math.round(AXIS_HEIGHT + place * this.rowHeight - this.scrollTop);
  }

  placeOf(subject) {
    return this.rows.findIndex((row) => row.subject === subject);
  }

  /** The bars that stand for an operation: itself, or in rows by person its attendances. */
  barsOf(operation) {
    return this.view.grouping === "person" ? operation.attendances : [operation];
  }

  /** The bar of the selected operation, if it has one in these rows. */
  get chosenBar() {
    const { operation, attendance } = this.plan.find(this.view.selection);
    const bars = operation ? this.barsOf(operation) : [];
    return bars.includes(attendance) ? attendance : bars[0];
  }

  rowPlaceOf(operation) {
    return this.placeOf(operation[this.view.grouping]);
  }

  /** By order, setups are not drawn: one may run while the order's step before it does. */
  startOf(operation) {
    return this.view.grouping === "machine" ? operation.setupStart : operation.start;
  }

  /** The first of the row's operations in that time, and the one after the last. */
  placesIn(row, begin = this.begin, end = this.end) {
    return [
      firstIndex(row.reach, (reach) => reach >= begin),
      firstIndex(row.operations, (operation) => this.startOf(operation) > end),
    ];
  }

  operationsIn(row, begin, end) {
    return row.operations.slice(...this.placesIn(row, begin, end));
  }

  spansIn(spans) {
    return spans.slice(
      firstIndex(spans, ([, to]) => to > this.begin),
      firstIndex(spans, ([from]) => from >= this.end),
    );
  }

  /** The top and height of an operation's bar in a row that starts at `top`. */
  laneOf(row, operation, top = row.top) {
    const [lane, lanes] = row.lanes.get(operation) ?? [0, 1];
    const height = this.barHeight / lanes;
    return [top + this.inset + lane * height, height - (lanes > 1 && height > 4 ? 1 : 0)];
  }

  /** Whether it is drawn in full colour: all are, unless something is selected or searched for. */
  standsOut({ order, machine, person }) {
    const { chosen, view } = this;
    if (chosen.subject?.kind === "order") return order === chosen.subject;
    return !view.search || [order, machine, person].some((one) => one && matches(one, view.search));
  }

  rowAt(y) {
    return y > AXIS_HEIGHT ? this.visible.find(({ top }) => y >= top && y < top + this.rowHeight) : undefined;
  }

  /** `{subject}` for a row's name or a resource's load, `{subject, service}`, `{operation}` for a bar, else `{}`. */
  at(x, y) {
    const row = this.rowAt(y);
    if (!row) return {};
    const instant = this.begin + (x - this.left) / this.scale;
    if (x < this.left) return { subject: row.subject };
    const service = row.subject.services?.find(([from, to]) => from <= instant && instant < to);
    if (service) return { subject: row.subject, service };
    if (row.subject.kind === "resource") return { subject: row.subject, instant };
    const slack = 3 / this.scale;
    const near = this.operationsIn(row, instant - slack, instant + slack);
    const under = near.filter((operation) => instant < operation.end);
    const inLane = under.findLast((operation) => row.lanes.has(operation) && y >= this.laneOf(row, operation)[0]);
    const blocker = row.subject.blocking?.find(({ end, released }) => end <= instant && instant < released);
    return { operation: inLane ?? blocker ?? under[0] ?? near.at(-1) };
  }
}
