// Builds the form for each kind of item.

import { choiceField, listField, named, numberField, plainField } from "../actions/fields.js";
import { element } from "../common/dom.js";
import { form, merged, oneOf, optionalNumber, optionalText, withRest } from "./form.js";
import { person } from "./people-forms.js";
import { attributes, feeds, service, stepRules } from "./rule-fields.js";
import { calendar, setupTable } from "./table-forms.js";

function product(shop, item) {
  const places = [...named(shop.items.machines.keys()), ...shop.centres.map((id) => [id, `Any of ${id}`])];
  const time = ([machine, value] = [], others = []) => {
    const unused = places.find(([id]) => !others.some((other) => other.machine === id));
    return [
      choiceField("machine", "Machine", places, { value: machine ?? unused?.[0] }),
      numberField("time", `${shop.unit} per unit`, { value }),
    ];
  };
  const step = (known = {}) => {
    const { fold, fields } = stepRules(shop, known);
    return withRest(known, [
      optionalText("id", "Step", known),
      listField("machines", "", "machine", time, {
        items: Object.entries(known.machines ?? {}),
        least: 1,
        read: times,
      }),
      optionalNumber("setup", "Setup", known),
      optionalNumber("fixed", "Per lot", known),
      optionalNumber("lag", "Wait after", known),
      optionalNumber("transfer", "Transfer lot", known),
      ...fields.map((field) => ({ ...field, node: fold })),
    ]);
  };
  const all = (rows) => rows.map(merged);
  const route = (known = {}) =>
    withRest(known, [
      optionalText("id", "Route", known),
      listField("steps", "Steps", "step", step, { items: known.steps, least: 1, read: all, ordered: true }),
    ]);
  const routes = listField("routes", "Routes", "route", route, { items: item.routes, least: 1, read: all });
  return form(item, [optionalText("family", "Setup family (default: its id)", item)], [attributes(shop, item), routes]);
}

function times(rows) {
  const twice = rows.find(({ machine }, place) => rows.findIndex((other) => other.machine === machine) < place);
  if (twice) throw new Error(`A step lists ${twice.machine} twice. Choose another machine, or remove one of the two.`);
  return Object.fromEntries(rows.map(({ machine, time }) => [machine, time]));
}

function machine(shop, item) {
  const unlimited = [
    [undefined, "One operation or batch at a time"],
    [true, "Any number at once"],
  ];
  const simple = [
    plainField("centre", "Work centre", "text", { value: item.centre, optional: true, suggestions: shop.centres }),
    oneOf("calendar", "Calendar", item, shop.items.calendars, "Always working"),
    oneOf("setups", "Setup table", item, shop.items.setups, "None"),
    optionalNumber("batch", "Room for a batch", item),
    choiceField("unlimited", "Takes", unlimited, { value: item.unlimited }),
    optionalNumber("repair_time", `Usual repair (${shop.unit})`, item),
  ];
  return form(item, simple, [service(shop, item), feeds(shop, item)]);
}

function resource(shop, item) {
  const kinds = [
    [undefined, "A crew or tool that goes where it is needed"],
    [true, "A tool that is mounted on a machine"],
  ];
  const simple = [
    numberField("capacity", "Capacity", { value: item.capacity ?? 1, step: 1 }),
    oneOf("calendar", "Calendar", item, shop.items.calendars, "Always on duty"),
    choiceField("mounted", "It is", kinds, { value: item.mounted }),
  ];
  return form(item, simple, [service(shop, item)]);
}

/** Makes a form that edits the whole item as text, for the keys that the other forms leave out. */
export function asText(shop, item) {
  const text = element(
    "textarea",
    { "aria-label": "As in the shop file", spellcheck: "false" },
    JSON.stringify(item, null, 2),
  );
  return { node: element("div", {}, text), read: () => JSON.parse(text.value) };
}

/** Gives, for each section of the shop, what one item is called and the form that edits it. */
export const SECTIONS = {
  products: ["product", product],
  machines: ["machine", machine],
  people: ["person", person],
  resources: ["resource", resource],
  materials: ["material", (shop, item) => form(item, [optionalNumber("stock", "Opening stock", item)])],
  calendars: ["calendar", calendar],
  setups: ["setup table", setupTable],
};
