// Edits one item of the shop. It also sends the item as first shown, so that only the changes made here are saved.

import { choiceField, named, textField } from "../actions/fields.js";
import { element, toast } from "../common/dom.js";
import { request } from "../common/server.js";
import { asText, SECTIONS } from "./item-forms.js";

const SHARED_BY_LIKE_MACHINES = ["centre", "calendar", "setups", "batch", "unlimited", "repair_time"];

export class Editor {
  node = element("form", { onsubmit: (event) => this.#trying(event, () => this.#save()) });
  unsaved = false;
  #body = element("div");
  #error = element("p.error", { role: "alert" });
  #question = element("section.question", { "aria-label": "What else would change", hidden: true });
  #read;

  /** `id` is undefined for a new item. `page` has `shop`, and is told of changes: `typed`, `copy`, `close`. */
  constructor(page, section, id, { value, like } = {}) {
    Object.assign(this, { page, section, id, seen: page.shop.items[section].get(id) ?? null });
    [this.noun, this.formOf] = SECTIONS[section];
    this.name = textField("name", `Id of the ${this.noun}`);
    const models = [[undefined, "No other machine"], ...named(page.shop.items.machines.keys())];
    this.like =
      section === "machines" &&
      id === undefined &&
      choiceField("like", "It can do the same steps as", models, { value: like });
    this.node.append(...this.#parts().filter(Boolean));
    this.#show(value ?? this.seen ?? {});
    this.node.addEventListener("input", () => this.#typed());
    this.#body.addEventListener("click", ({ target }) => target.closest("button") && this.#typed());
    this.node.addEventListener("change", ({ target }) => section === "machines" && this.#takeAfter(target.name));
  }

  #parts() {
    const { id, noun, page, section } = this;
    const button = (label, work) =>
      element("button", { type: "button", onclick: (event) => this.#trying(event, () => work(event.target)) }, label);
    const isPart = section === "products" && page.shop.parts.has(id);
    const isEditedPart = section === "products" && page.shop.editedParts.includes(id);
    const swap = (target) => {
      const value = this.#read();
      this.formOf = this.formOf === asText ? SECTIONS[section][1] : asText;
      target.textContent = this.formOf === asText ? "Back to the form" : "All keys, as text";
      this.#show(value);
    };
    return [
      element("h2", {}, id ?? `New ${noun}`),
      (isPart || isEditedPart) &&
        element(
          "p.faint",
          {},
          "Its routing comes with its orders. What you change here is set in all of them, also in later exports.",
          isEditedPart && " Remove it to go back to the export's routing.",
        ),
      id === undefined && element("div.columns", {}, this.name.node, this.like && this.like.node),
      this.#body,
      this.#error,
      this.#question,
      element(
        "footer",
        {},
        element("button.primary", {}, "Save and replan"),
        button("All keys, as text", swap),
        id !== undefined && [button("Copy", () => this.#copy()), !isPart && button("Remove", () => this.#remove())],
        button("Discard my changes", () => page.close(this, id ?? null)),
      ),
      element("p.faint", {}, "Edits are kept in the daemon's journal. Your own shop file is not changed."),
    ];
  }

  #show(value) {
    const { node, read } = this.formOf(this.page.shop, value);
    this.#read = read;
    this.#body.replaceChildren(node);
  }

  #typed() {
    this.unsaved = true;
    this.page.typed();
  }

  /** A machine that is like another, or joins a work centre, is offered that one's calendar and setups. */
  #takeAfter(field) {
    if (this.formOf === asText || !["like", "centre"].includes(field)) return;
    const { machines } = this.page.shop.items;
    const own = this.#read();
    const colleague = () =>
      [...machines].find(([id, { centre }]) => id !== this.id && centre && centre === own.centre)?.[1];
    const model = field === "like" ? machines.get(this.like.read()) : colleague();
    for (const key of SHARED_BY_LIKE_MACHINES.filter((key) => model?.[key] !== undefined && own[key] === undefined)) {
      const control = this.node.elements[key];
      const offered = this.formOf(this.page.shop, model).node.querySelector(`[name="${key}"]`);
      control.value = offered.value;
    }
  }

  async #trying(event, work) {
    event.preventDefault();
    [this.#error.textContent, this.#question.hidden] = ["", true];
    try {
      await work();
    } catch (refusal) {
      this.#error.textContent = refusal.message;
    }
  }

  async #save() {
    const id = this.id ?? this.name.read();
    await this.#send({ id, value: this.#read(), like: this.like ? this.like.read() : undefined }, id, `Saved ${id}`);
  }

  #copy() {
    const { downtime, overtime, absent, ...value } = this.#read();
    this.page.copy(this.section, { value, like: this.id });
  }

  /** The daemon refuses a removal that changes more than its item until it is sent with the basis of that refusal. */
  async #remove(basis) {
    const { id, noun } = this;
    if (basis === undefined && !confirm(`Remove the ${noun} ${id}?`)) return;
    try {
      await this.#send({ id, value: null }, undefined, `Removed ${id}`, basis);
    } catch (refusal) {
      const { differences, basis: next } = refusal.answer ?? {};
      if (!differences) throw refusal;
      const onclick = (event) => this.#trying(event, () => this.#remove(next));
      this.#question.hidden = false;
      this.#question.replaceChildren(
        element("h3", {}, `${basis ? "The plan has changed. " : ""}Removing ${id} also changes this`),
        lineList(differences),
        element("button", { type: "button", onclick }, "Remove all the same"),
      );
    }
  }

  async #send(edit, next, words, basis = "") {
    const answer = await request(`console/edit?basis=${basis}`, [{ section: this.section, seen: this.seen, ...edit }]);
    await this.page.close(this, next);
    toast([`${words}.`, answer.receipts[0].reason, ...answer.notes].filter(Boolean).join(" "));
  }
}

export const lineList = (lines) =>
  element(
    "ul.lines",
    {},
    lines.map((line) => element("li", {}, line.replaceAll(" -> ", " → "))),
  );
