// Asks the daemon what would help the plan or one order, and lists the changes that it has found.

import { byId, counted, element, fill, number, pick } from "../common/dom.js";
import { request } from "../common/server.js";

const NAMED = 4;

export class AdvicePanel {
  #asked = null; // {order, answer?, error?}

  constructor(workspace, whatIf) {
    Object.assign(this, { workspace, whatIf });
    whatIf.onApplied = () => this.close();
  }

  /** `order` is an id, or undefined for the whole plan. */
  async ask(order) {
    const asked = (this.#asked = { order });
    this.whatIf.discard();
    this.workspace.view.choose({ selection: null });
    this.render();
    await this.#trying(asked, async () => (asked.answer = await request("api/advice", { order })));
  }

  close() {
    this.#asked = null;
    this.render();
  }

  render() {
    byId("advice").hidden = !this.#asked;
    if (!this.#asked) return;
    const { order, answer, error } = this.#asked;
    const close = element(
      "button.plain",
      { "aria-label": "Close", "data-key": "close", onclick: () => this.close() },
      "✕",
    );
    fill(
      byId("advice"),
      element("header", {}, element("h2", {}, `What would help${order === undefined ? "" : ` ${order}`}`), close),
      error && element("p.note.error", { role: "alert" }, error),
      answer ? this.#answer(answer) : !error && element("p.empty", { role: "status" }, "Trying the likely levers…"),
    );
  }

  async #trying(asked, work) {
    try {
      asked.error = null;
      await work();
    } catch (refusal) {
      asked.error = refusal.message;
    }
    this.render();
  }

  #answer(answer) {
    const { advice, no_gain: useless, without_lever: control, in_force: shown } = answer;
    const nothing = useless.length
      ? "No lever beats the same search without it."
      : control.late || control.missing
        ? "No lever applies here."
        : "Nothing is late.";
    const again = pick("Ask again", () => this.ask(this.#asked.order));
    return [
      element(
        "p.note.faint",
        {},
        `The plan on the screen has ${this.#value(answer, shown.value)}${answer.order === null ? "" : " of lateness"}, and ${counted(shown.late, "late order")} in all.`,
        shown.unscheduled > 0 && ` ${counted(shown.unscheduled, "order")} cannot be planned.`,
        shown.missing > 0 && ` Units that are short or have no plan: ${number(shown.missing)}.`,
        control.value < shown.value &&
          ` A search with no lever gets to ${this.#value(answer, control.value)}, and what a lever saves counts from there.`,
      ),
      !answer.complete &&
        element("p.note.faint", {}, "The floor was never quiet, so these are repairs without a search."),
      answer.based_on !== this.workspace.plan.board.version &&
        element("p.note.worse", {}, "The plan has changed since. ", again),
      advice.length
        ? element(
            "ul.remedies",
            {},
            advice.map((remedy) => this.#remedy(answer, remedy)),
          )
        : element("p.empty", {}, nothing),
      useless.length > 0 &&
        element(
          "details",
          {},
          element("summary", {}, `Tried without gain: ${useless.length}`),
          useless.map((title) => element("p", {}, title)),
        ),
    ];
  }

  #value({ order }, value) {
    const { time } = this.workspace.plan;
    return order === null ? `${number(value)} weighted ${time.symbol}` : time.duration(value * time.unit);
  }

  #remedy(answer, { title, gain, hours, late, missing, unscheduled, violations, gains, loses, preview, edits }) {
    const { time } = this.workspace.plan;
    const { in_force: shown, without_lever: control } = answer;
    const button = (selector, label, work) =>
      element(selector, { "data-key": `${label} ${preview}`, onclick: () => this.#trying(this.#asked, work) }, label);
    const who = (tone, words, orders) =>
      orders.length > 0 &&
      element(
        "p",
        {},
        element(`span.${tone}`, {}, words),
        orders
          .slice(0, NAMED)
          .map(({ order, by }, place) => [
            place ? ", " : " ",
            pick(order, () => this.workspace.goTo({ kind: "order", id: order }), `${preview} ${order}`),
            ` ${time.duration(by * time.unit)}`,
          ]),
        orders.length > NAMED && ` and ${number(orders.length - NAMED)} more`,
      );
    const share = control.value > 0 && gain > 0 ? ` (${Math.round((100 * gain) / control.value)}%)` : "";
    return element(
      "li",
      {},
      element("strong", {}, title),
      missing < shown.missing &&
        element("strong.better", {}, `${counted(shown.missing - missing, "fewer unit")} missing`),
      element(
        "p",
        {},
        element(
          gain < 0 ? "strong.worse" : "strong.better",
          {},
          `${gain < 0 ? "Adds" : "Saves"} ${this.#value(answer, Math.abs(gain))}${share}`,
        ),
        ` for ${number(hours)} h of effort. Late orders: ${shown.late} → ${late}.`,
        unscheduled !== shown.unscheduled && ` Orders without a plan: ${shown.unscheduled} → ${unscheduled}.`,
        violations !== shown.violations && ` Broken limits: ${shown.violations} → ${violations}.`,
      ),
      who("better", "Gain:", gains),
      who("worse", "Lose:", loses) || element("p.faint", {}, "No order loses."),
      element(
        "div",
        {},
        button("button.primary", "Apply", () => this.whatIf.apply(preview, title, { isEdit: Boolean(edits) })),
        button("button", "Show in the chart", async () =>
          this.whatIf.show(await request(`console/preview/${preview}`)),
        ),
      ),
    );
  }
}
