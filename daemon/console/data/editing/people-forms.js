// The form of a person, and the matrix of who has which skill.

import { instantField, listField, plainField, ticksField } from "../actions/fields.js";
import { element, table, toast } from "../common/dom.js";
import { request } from "../common/server.js";
import { form, oneOf, optionalNumber } from "./form.js";

export function person(shop, item) {
  const known = ticksField(
    "known",
    "Skills",
    shop.skills.map((skill) => [skill, skill]),
    item.skills ?? [],
  );
  const skill = () => [plainField("skill", "New skill", "text")];
  const added = listField("added", "", "skill", skill, { read: (rows) => rows.map((row) => row.skill) });
  // Those that the person has keep their order, so that an untouched list is no edit.
  const read = () => [
    ...new Set([...(item.skills ?? []).filter((one) => known.read().includes(one)), ...known.read(), ...added.read()]),
  ];
  const skills = { name: "skills", node: element("div.field", {}, known.node, added.node), read };
  return form(
    item,
    [
      oneOf("calendar", "Calendar", item, shop.items.calendars, "Always on duty"),
      optionalNumber("count", "People alike (default: 1)", item),
    ],
    [
      skills,
      stretches(shop, "absent", "Away", "stretch away", item),
      stretches(shop, "overtime", "Overtime", "stretch of overtime", item),
    ],
  );
}

/** Stretches of time as the shop file has them. An instant that is left alone is kept as it is written. */
function stretches({ time }, name, heading, noun, item) {
  const instant = (key, label, written) => {
    const seconds = typeof written === "string" ? Date.parse(written) / 1000 : written * time.unit;
    const field = instantField(key, label, time, { value: written === undefined ? null : seconds, changed: true });
    return { ...field, read: () => field.read() ?? written };
  };
  const row = ([from, to] = []) => [instant("from", "From", from), instant("to", "Until", to)];
  return listField(name, heading, noun, row, {
    items: item[name],
    read: (rows) => rows.map(({ from, to }) => [from, to]),
  });
}

/** Names down and skills across. `page` has the `shop`, and `reload` to fetch it again. */
export class SkillsMatrix {
  node = element("form", { onsubmit: (event) => this.#save(event) });
  #ticks = new Map(); // by person and then by skill: what differs from the saved shop
  #newSkills = [];
  #error = element("p.error", { role: "alert" });

  constructor(page) {
    this.page = page;
  }

  get unsaved() {
    return this.#edits().length > 0;
  }

  render() {
    const { items, skills: saved } = this.page.shop;
    const skills = [...new Set([...saved, ...this.#newSkills])];
    const box = (id, skill) => {
      const onchange = ({ target }) => this.#ticks.set(id, new Map(this.#ticks.get(id)).set(skill, target.checked));
      const checked = this.#skillsOf(id).includes(skill);
      return element(
        "td",
        {},
        element("input", { type: "checkbox", "aria-label": `${id}: ${skill}`, checked, onchange }),
      );
    };
    const row = (id) =>
      element(
        "tr",
        {},
        element("th", { scope: "row" }, id),
        skills.map((skill) => box(id, skill)),
      );
    const name = element("input", { "aria-label": "New skill", placeholder: "New skill" });
    const add = () => name.value.trim() && (this.#newSkills.push(name.value.trim()), this.render());
    name.addEventListener("keydown", (event) => event.key === "Enter" && (event.preventDefault(), add()));
    this.node.replaceChildren(
      element("h2", {}, "Who can do what"),
      items.people.size
        ? element("section.matrix", {}, table(["Person", ...skills], [...items.people.keys()].map(row)))
        : element("p.empty", {}, "The shop has no people yet. Add them under People."),
      this.#error,
      element(
        "footer",
        {},
        element("button.primary", {}, "Save and replan"),
        name,
        element("button", { type: "button", onclick: add }, "Add a column"),
      ),
    );
    return this.node;
  }

  #skillsOf(id) {
    const ticks = this.#ticks.get(id) ?? new Map();
    const all = new Set([...(this.page.shop.items.people.get(id).skills ?? []), ...ticks.keys()]);
    return [...all].filter((skill) => ticks.get(skill) !== false);
  }

  #edits() {
    return [...(this.page.shop?.items.people ?? [])]
      .map(([id, seen]) => ({ section: "people", id, seen, value: { ...seen, skills: this.#skillsOf(id) } }))
      .filter(({ seen, value }) => JSON.stringify(seen.skills ?? []) !== JSON.stringify(value.skills));
  }

  async #save(event) {
    event.preventDefault();
    const edits = this.#edits();
    this.#error.textContent = edits.length ? "" : "No skill was ticked or unticked.";
    if (!edits.length) return;
    try {
      await request("console/edit", edits);
      await this.page.reload();
      this.#ticks.clear();
      this.render();
      toast(`Saved the skills of ${edits.map(({ id }) => id).join(", ")}.`);
    } catch (refusal) {
      this.#error.textContent = refusal.message;
    }
  }
}
