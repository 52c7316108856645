// The key figures of a plan.

import { element, number } from "./dom.js";

/** Each has a `value` for which lower is better, and `show` to put such a value into words. */
export function figuresOf(plan) {
  const { time, board } = plan;
  const orders = [...plan.orders.values()];
  const late = orders.filter((order) => order.lateBy);
  const stuck = orders.filter((order) => order.reason != null).length;
  const duration = (seconds) => (seconds ? time.duration(seconds) : "none");
  const lateness = late.reduce((sum, order) => sum + order.lateBy, 0);
  return [
    { name: "All work ends", value: plan.end, show: (instant) => time.instant(instant) },
    { name: "Late orders", value: late.length, show: number, aside: `of ${number(orders.length)}`, tone: late.length && "warning" },
    { name: "Total lateness", value: lateness, show: duration },
    { name: "Unscheduled", value: stuck, show: number, tone: stuck && "alarm" },
    { name: "Setup time", value: Math.round(board.objective.setup * time.unit), show: duration },
    { name: "Objective", value: board.objective.total, show: number },
  ];
}

export function figureCards(plan, live) {
  const moved = { name: "Last re-solve", value: plan.moved.length, show: number, aside: `moved, ${number(plan.board.retimed)} re-timed` };
  return [...figuresOf(plan), ...(live ? [moved] : [])].map(({ name, value, show, aside, tone }) =>
    element(
      tone ? `div.card.${tone}` : "div.card",
      {},
      element("dt", {}, name),
      element("dd", {}, show(value), aside ? element("small", {}, ` ${aside}`) : null),
    ),
  );
}
