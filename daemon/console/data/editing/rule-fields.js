// The fields for people, vessels and tools in the forms of products, machines and resources.

import { choiceField, listField, named, numberField, plainField, ticksField, valuesOf } from "../actions/fields.js";
import { element } from "../common/dom.js";
import { optionalNumber, uniquely } from "./form.js";

const BLOCKS = [
  [undefined, "Is free at its end"],
  ["start", "Stays taken until the next step starts"],
  ["end", "Stays taken until the next step ends"],
];

/** The further keys of a step. `fold` goes into the step's row, and holds the `fields`. */
export function stepRules(shop, step) {
  const simple = [
    optionalNumber("attended", `Attended ${shop.unit} (default: all)`, step),
    choiceField("blocks", "Its machine", BLOCKS, { value: step.blocks }),
    numberField("yield", "Share that comes out good", { value: step.yield, optional: true, max: 1 }),
  ];
  const lists = [
    needs(shop, "needs", "The work needs", "need", step),
    needs(shop, "setup_needs", "The setup needs", "setup need", step),
    attributes(shop, step),
  ];
  const nodes = (fields) => fields.map(({ node }) => node);
  const summary = ["Needs, blocking, yield and attributes", inBrief(step)].filter(Boolean).join(": ");
  const fold = element(
    "details",
    {},
    element("summary", {}, summary),
    element("div.columns", {}, nodes(simple)),
    element("div.columns.wide", {}, nodes(lists)),
  );
  // A browser cannot point at a faulty field that is folded away.
  fold.addEventListener("invalid", () => (fold.open = true), true);
  return { fold, fields: [...simple, ...lists] };
}

const inBrief = (step) =>
  [...Object.keys({ ...step.needs, ...step.setup_needs }), step.blocks && "blocks", step.yield && `yield ${step.yield}`]
    .filter(Boolean)
    .join(", ");

function needs({ items, skills }, name, heading, noun, step) {
  const kinds = { skill: skills, person: items.people.keys(), resource: items.resources.keys() };
  const choices = Object.entries(kinds).flatMap(([kind, ids]) => [...ids].map((id) => [id, `${id} (${kind})`]));
  const row = ([id, amount] = [undefined, 1]) => [
    choiceField("need", "Skill, person or resource", choices, { value: id }),
    numberField("amount", "How many; 0.5 tends two", { value: amount }),
  ];
  const read = (rows) => uniquely(rows, "need", "amount");
  return listField(name, heading, noun, row, { items: Object.entries(step[name] ?? {}), read });
}

export function attributes(shop, item) {
  const row = ([name, value] = []) => [
    plainField("attribute", "Attribute", "text", { value: name, suggestions: [...shop.attributes.keys()] }),
    plainField("value", "Value", "text", { value, suggestions: shop.attributes.get(name) }),
  ];
  const read = (rows) => uniquely(rows, "attribute", "value");
  return listField("attributes", "Attributes, for changeovers", "attribute", row, {
    items: Object.entries(item.attributes ?? {}),
    read,
  });
}

export function feeds(shop, machine) {
  const choices = [...shop.centres.map((id) => [id, `any of ${id}`]), ...named(shop.items.machines.keys())];
  const field = ticksField(
    "feeds",
    "Its work may go on only to (none ticked: any machine)",
    choices,
    machine.feeds ?? [],
  );
  const read = () => {
    const ticked = field.read();
    // In the order of the shop file, so that an untouched list is no edit.
    const inOrder = [...new Set([...(machine.feeds ?? []).filter((id) => ticked.includes(id)), ...ticked])];
    return ticked.length || machine.feeds?.length === 0 ? inOrder : undefined;
  };
  return { ...field, read };
}

export function service(shop, item) {
  const rule = item.service ?? {};
  const counters = [
    [undefined, "Never"],
    ["units", "After so many units"],
    ["time", `After so many ${shop.unit} of work`],
    ["operations", "After so many operations"],
  ];
  const [counts] = counters.find(([key]) => key in rule) ?? [];
  const fields = [
    choiceField("counts", "A service is due", counters, { value: counts }),
    numberField("limit", "That many", { value: rule[counts], optional: true }),
    optionalNumber("duration", `A service takes (${shop.unit})`, rule),
    optionalNumber("used", "Set the counter to", rule),
  ];
  const read = () => {
    const { counts: key, limit, ...rest } = valuesOf(fields);
    if (key !== undefined && limit === undefined) throw new Error("Say after how many a service is due.");
    return key && { [key]: limit, ...rest };
  };
  return {
    name: "service",
    node: element(
      "div.columns",
      {},
      fields.map(({ node }) => node),
    ),
    read,
  };
}
