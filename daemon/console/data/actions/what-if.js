// Has the daemon try events on a copy of the floor, and shows what they would do.

import { badge, byId, cell, counted, element, fill, newId, number, pick, table, toast } from "../common/dom.js";
import { particulars, phrase } from "../common/events.js";
import { Plan } from "../common/plan.js";
import { request } from "../common/server.js";
import { send } from "./sending.js";

const LISTED = 50;
const CHANGES_NAMED = 3;
const SURPRISES_NAMED = 5;

export class WhatIf {
  events = [];
  onApplied = () => {};
  #answer = null;
  #error = "";
  #earlier = null; // the answer that was shown when Apply found the floor changed

  constructor(workspace) {
    this.workspace = workspace;
  }

  async preview(events) {
    this.show(await request("console/what-if", events));
  }

  /** Adds the pin that a dropped operation stands for, in place of an earlier one of the same step. */
  async previewMove({ operation: { order, step }, machine, start, objection }) {
    if (objection) return toast(`${order.id}, step ${step}, cannot go there: ${objection}.`);
    const pin = {
      type: "operation_pinned",
      order: order.id,
      step,
      machine: machine.id,
      start: this.workspace.plan.time.toEvent(start),
    };
    const others = this.events.filter((event) => ["type", "order", "step"].some((key) => event[key] !== pin[key]));
    toast("Trying that…");
    try {
      await this.preview([...others, { id: newId("console"), ...pin }]);
      byId("toast").hidden = true;
    } catch (refusal) {
      toast(`${order.id}, step ${step}, cannot go there: ${refusal.message}`);
    }
  }

  show(answer, earlier = null) {
    const { workspace } = this;
    [this.events, this.#answer, this.#earlier, this.#error] = [answer.events, answer, earlier, ""];
    workspace.view.choose({ selection: null });
    workspace.showTrial(new Plan(answer.board), answer.preview);
    this.render();
    const { order, step, machine } = answer.events.at(-1) ?? {};
    if (order?.id !== undefined) workspace.goTo({ kind: "order", id: order.id });
    else if (step !== undefined) workspace.goTo({ kind: "order", id: order, step });
    else if (machine !== undefined) workspace.trialChart.revealRow(workspace.trial.machines.get(machine));
  }

  discard() {
    [this.events, this.#answer] = [[], null];
    this.workspace.showTrial(null);
    this.render();
  }

  /** Applies a preview. If that would now give another result, shows that one instead. */
  async apply(preview, words, { deadlines = {}, isEdit = false } = {}) {
    try {
      await send("console/apply", { preview, deadlines }, words, !isEdit);
    } catch (refusal) {
      if (!refusal.answer?.instead) throw refusal;
      this.show(refusal.answer.instead, await request(`console/preview/${preview}`));
      return;
    }
    this.discard();
    this.onApplied();
  }

  #apply(deadlines) {
    const { preview, edits } = this.#answer;
    const changes = [...edits, ...this.events.map(phrase)];
    const words = changes.length > CHANGES_NAMED ? counted(changes.length, "change") : changes.join("; ");
    return this.apply(preview, words, { deadlines, isEdit: edits.length > 0 });
  }

  #change(event) {
    const { time, now } = this.workspace.plan;
    const rest = this.events.filter((other) => other !== event);
    const remove = this.#button("button.plain", "✕", () => (rest.length ? this.preview(rest) : this.discard()));
    remove.setAttribute("aria-label", `Leave out: ${phrase(event)}`);
    return element(
      "li.note",
      {},
      element("span", {}, phrase(event), " ", element("small.faint", {}, particulars(event, time, now))),
      remove,
    );
  }

  render() {
    byId("what-if").hidden = !this.#answer;
    if (!this.#answer) return;
    const { plan, trial } = this.workspace;
    const { orders, complete, basedOn, missedPins, edits } = this.#answer;
    const known = orders.filter((order) => !order.new);
    const stranded = known.filter(({ after }) => after === null);
    const later = known.filter(({ delay }) => delay > 0);
    const sooner = known.filter(({ before, delay }) => before === null || delay < 0);
    const promised = orders.filter((order) => order.new && order.after !== null);
    const deadlines = promised.map((order) => [order.order, trial.time.toEvent(quoted(trial, order))]);
    fill(
      byId("what-if"),
      element("header", {}, element("h2", {}, "What if…")),
      this.#earlier && outdated(trial, this.#earlier.orders, orders, edits.length > 0),
      element(
        "ul",
        {},
        edits.map((line) => element("li.note", {}, line.replaceAll(" -> ", " → "))),
        this.events.map((event) => this.#change(event)),
      ),
      missedPins.map(({ order, step, reason }) =>
        element(
          "p.verdict.missed",
          { role: "alert" },
          `${order}, step ${step}, cannot start where it is pinned: ${reason}.`,
        ),
      ),
      orders.filter((order) => order.new).map((order) => promise(trial, order, plan.board.trackRecord)),
      element("p.verdict", {}, summary(stranded, later, sooner)),
      !complete && element("p.note.faint", {}, "The search gave way to a real event, so a better plan may exist."),
      plan.board.version !== basedOn &&
        element(
          "p.note.worse",
          {},
          `Made from version ${basedOn}. The plan has changed since: if the result is now another, Apply shows it first.`,
        ),
      this.#orders("Left without a plan", stranded),
      this.#orders("Later", later),
      this.#orders("Sooner", sooner.reverse()),
      element(
        "div.buttons",
        {},
        this.#button("button.primary", "Apply", () => this.#apply()),
        promised.length > 0 &&
          this.#button("button", "Apply and bind the promise", () => this.#apply(Object.fromEntries(deadlines))),
        !edits.length && this.#button("button", "Try again", () => this.preview(this.events)),
        this.#button("button", "Discard", () => this.discard()),
        this.#error && element("p.error", { role: "alert" }, this.#error),
      ),
    );
  }

  #button(selector, label, run) {
    const onclick = async ({ target }) => {
      target.disabled = true;
      try {
        await run();
      } catch (refusal) {
        this.#error = refusal.message;
        this.render();
      }
      target.disabled = false;
    };
    return element(selector, { onclick, "data-key": label, "data-preview": this.#answer.preview }, label);
  }

  #orders(heading, outlooks) {
    const { trial } = this.workspace;
    const row = ({ order, after, delay, late, wasLate }) =>
      element(
        "tr",
        {},
        cell(
          pick(order, () => this.workspace.goTo({ kind: "order", id: order })),
          " ",
          late && !wasLate && badge("late", "now late"),
        ),
        cell(after === null ? "–" : trial.time.brief(trial.time.roundedUp(after), trial.now)),
        cell(delay === null ? "" : trial.time.difference(delay)),
      );
    return (
      outlooks.length > 0 && [
        element(
          "h3",
          {},
          `${heading}: ${number(outlooks.length)}${outlooks.length > LISTED ? ` (the first ${LISTED})` : ""}`,
        ),
        table(["Order", "Finish", "Change"], outlooks.slice(0, LISTED).map(row)),
      ]
    );
  }
}

/** Says that nothing was applied, and which orders would now end at another time than was shown. */
function outdated(trial, shown, present, isEdit) {
  const { time } = trial;
  const when = (instant) => (instant == null ? "no plan" : time.instant(time.roundedUp(instant)));
  const ends = new Map(shown.map(({ order, after }) => [order, after]));
  const names = [...new Set([...present, ...shown].map(({ order }) => order))];
  const lines = names.flatMap((order) => {
    const now = when(trial.orders.get(order)?.finish);
    const was = ends.has(order) ? when(ends.get(order)) : "not affected";
    return was === now || !trial.orders.has(order) ? [] : `${order}: ${was} → ${now}`;
  });
  return element(
    "div.verdict.missed",
    { role: "alert" },
    element("strong", {}, "Not applied: the floor has changed, and so has the result."),
    lines.slice(0, SURPRISES_NAMED).map((line) => element("p", {}, line)),
    lines.length > SURPRISES_NAMED && element("p", {}, `and ${number(lines.length - SURPRISES_NAMED)} more`),
    element("p", {}, `Apply again to take what is now shown, or ${isEdit ? "ask for advice" : "try"} again for a new search.`),
  );
}

/** The date to give the customer: the one that holds nine times in ten, or else the planned end. */
const quoted = (trial, { order, after }) => trial.time.roundedUp(Math.max(after, trial.orders.get(order)?.p90 ?? after));

function promise(trial, outlook, trackRecord) {
  const { time } = trial;
  const { order, after, due } = outlook;
  const { reason, p50, chance } = trial.orders.get(order) ?? {};
  if (after === null) return element("p.verdict", {}, `${order} cannot be planned: ${reason}`);
  const when = (instant) => time.instant(time.roundedUp(instant));
  const byThePlan =
    due !== null && (after > due ? `That is ${time.duration(after - due)} after it is due.` : "That is in time.");
  const byThePast = p50 != null && [
    chance != null && `It meets its due date with a chance of ${number(100 * chance, 0)}%.`,
    element(
      "small",
      {},
      `It is planned to end at ${when(after)}, and ends by ${when(p50)} half the time. `,
      trackRecord?.judged > 0 && `Of the last ${counted(trackRecord.judged, "date")} like this, ${trackRecord.held} held.`,
    ),
  ];
  return element(
    "p.verdict",
    {},
    `${order} can be promised for `,
    element("strong", {}, time.instant(quoted(trial, outlook))),
    byThePast ? ", which holds nine times in ten. " : ". ",
    element("br"),
    byThePast || byThePlan,
    !byThePast && element("small", {}, "This is the planned end, with no margin. A date that holds nine times in ten is given once ten orders have been reported as finished."),
    element("small", {}, "Binding makes the promised date its deadline, which later replans keep whenever they can."),
  );
}

function summary(stranded, later, sooner) {
  const turning = later.filter(({ late, wasLate }) => late && !wasLate).length;
  return [
    stranded.length > 0 && `${counted(stranded.length, "order")} would have no plan.`,
    later.length
      ? `${counted(later.length, "order")} would finish later; ${turning || "none"} would become late.`
      : "No order would finish later.",
    sooner.length > 0 && `${counted(sooner.length, "order")} would finish sooner.`,
  ]
    .filter(Boolean)
    .map((sentence, place) => [place > 0 && element("br"), sentence]);
}
