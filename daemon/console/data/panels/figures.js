// Shows the key figures of a plan.

import { element, number } from "../common/dom.js";

const TERMS = {
  tardiness: "of lateness",
  earliness: "of finishing early",
  late: "late orders",
  flow: "of time in the shop",
  makespan: "until all work ends",
  setup: "of setups",
  cost: "of machine cost",
};

/** Lists the figures. Each has a `value`, where lower is better unless it is `neutral`, and `show` to word a value. */
function figuresOf(plan, live) {
  const { time, board } = plan;
  const orders = [...plan.orders.values()];
  const late = orders.filter((order) => order.lateBy);
  const stuck = orders.filter((order) => order.reason != null).length;
  const duration = (seconds) => (seconds ? time.duration(seconds) : "none");
  const lateness = late.reduce((sum, order) => sum + order.lateBy, 0);
  return [
    { name: "All work ends", value: plan.end, show: (instant) => time.instant(time.roundedUp(instant)) },
    {
      name: "Late orders",
      value: late.length,
      show: number,
      aside: `of ${number(orders.length)}`,
      tone: late.length && "warning",
    },
    { name: "Total lateness", value: lateness, show: duration },
    { name: "Unscheduled", value: stuck, show: number, tone: stuck && "alarm", optional: true },
    { name: "Broken limits", value: board.violations.length, show: number, tone: "alarm", optional: true },
    { name: "Setup time", value: Math.round(board.objective.setup * time.unit), show: duration },
    {
      name: "Objective",
      value: board.objective.total,
      show: number,
      aside: `weighted ${time.symbol}`,
      title: objectiveInWords(plan),
    },
    live &&
      board.trackRecord?.judged > 0 && {
        name: "90% dates held",
        value: board.trackRecord.held / board.trackRecord.judged,
        show: (share) => `${number(100 * share, 0)}%`,
        aside: `of ${number(board.trackRecord.judged)}`,
        title: "Of the latest dates that were given at an order's arrival, to hold nine times in ten",
      },
    live && {
      name: "Last re-solve",
      value: plan.moved.length,
      show: number,
      aside: `moved, ${number(board.retimed)} re-timed`,
      neutral: true,
    },
  ].filter(Boolean);
}

function objectiveInWords({ board, time }) {
  const terms = Object.keys(TERMS).filter((term) => board.weights[term]);
  const sum = terms.map((term) => `${number(board.weights[term])} × ${number(board.objective[term])} ${TERMS[term]}`);
  return `In ${time.unitName}: ${sum.join(" + ")}, plus the price of changing the plan`;
}

/** Makes a card for each figure. With a what-if's plan as `trial`, each also says what its figure would become. */
export function figureCards(plan, trial, live) {
  const tried = new Map(trial ? figuresOf(trial, live).map((figure) => [figure.name, figure]) : []);
  return figuresOf(plan, live).map(
    (figure) =>
      (!figure.optional || figure.value > 0 || tried.get(figure.name)?.value > 0) &&
      element(
        figure.tone ? `div.card.${figure.tone}` : "div.card",
        { title: figure.title },
        element("dt", {}, figure.name),
        element("dd", {}, figure.show(figure.value), figure.aside && element("small", {}, ` ${figure.aside}`)),
        tried.has(figure.name) && outcome(figure, tried.get(figure.name)),
      ),
  );
}

function outcome(current, { value, show, aside, neutral }) {
  if (neutral) return element("dd.tried", {}, `→ ${show(value)} ${aside}`);
  if (value === current.value) return element("dd.tried", {}, "→ the same");
  return element(
    `dd.tried.${value > current.value ? "worse" : "better"}`,
    {},
    `→ ${show(value)} ${value > current.value ? "▲" : "▼"}`,
  );
}
