// Builds the fields of a form. Each is `{name, node, read()}`, where `read` gives undefined if it is left empty.

import { element, newId } from "../common/dom.js";

function field(name, label, control, read, { help, when } = {}) {
  const node = element("label.field", {}, label, control, help && element("small", {}, help));
  return { name, node, when, read: () => (control.value === "" ? undefined : read(control.value)) };
}

const input = (name, type, { value, optional, min, max, step = "any" }) =>
  element("input", {
    name,
    type,
    value,
    required: !optional,
    min,
    max,
    step: type === "number" && step,
    autocomplete: "off",
  });

export const textField = (name, label, options) => plainField(name, label, "text", options);

/** Makes a field for text, a date or a time of day. `options.suggestions` are offered while it is typed. */
export function plainField(name, label, type, options = {}) {
  const control = input(name, type, options);
  const made = field(name, label, control, (text) => text.trim(), options);
  if (options.suggestions) {
    const list = element(
      "datalist",
      { id: newId(name) },
      options.suggestions.map((value) => element("option", { value })),
    );
    control.setAttribute("list", list.id);
    made.node.append(list);
  }
  return made;
}

/** Makes a checkbox for each of the `choices`, which are `[value, words]`. */
export function ticksField(name, label, choices, ticked) {
  const boxes = choices.map(([value]) =>
    element("input", { type: "checkbox", value, checked: ticked.includes(value) }),
  );
  const labels = boxes.map((box, place) => element("label", {}, box, choices[place][1]));
  const node = element("div.field.ticks", { role: "group", "aria-label": label }, label, element("span", {}, labels));
  return { name, node, read: () => boxes.filter(({ checked }) => checked).map(({ value }) => value) };
}

export function numberField(name, label, options = {}) {
  return field(name, label, input(name, "number", { min: 0, ...options }), Number, options);
}

/**
 * Makes a field for an instant, whose `value` is in seconds.
 * With `changed`, it reads as undefined if it is left as it was, and as null if it is emptied.
 */
export function instantField(name, label, time, options = {}) {
  const value = options.value == null ? "" : time.toField(options.value);
  const control = input(name, time.fieldType, { ...options, value });
  if (time.unit === 1) control.step = 1;
  const made = field(name, `${label} (${time.caption})`, control, (text) => time.fromField(text), options);
  const shown = control.value;
  return options.changed
    ? { ...made, read: () => (control.value === shown ? undefined : (made.read() ?? null)) }
    : made;
}

/** Makes a field for a due date or a deadline. In a dated shop, a day without a time means the end of that day. */
export function dueField(name, label, time, options = {}) {
  if (!time.dated) return instantField(name, label, time, options);
  const { value, changed, help } = options;
  const wholeDay = value != null && time.endsDay(value);
  const [day, clock] = value == null ? [] : time.toField(wholeDay ? value - 1 : value).split("T");
  const date = input(name, "date", { optional: true, value: day });
  const hour = input(`${name}-time`, "time", { optional: true, value: wholeDay ? null : clock });
  hour.setAttribute("aria-label", `${label}: time; empty for the end of the day`);
  const text = () => {
    if (hour.value && !date.value) throw new Error(`${label}: the time needs a date too.`);
    return date.value ? [date.value, hour.value].filter(Boolean).join("T") : undefined;
  };
  const shown = text();
  const node = element(
    "label.field",
    {},
    `${label} (no time: the end of that day)`,
    element("span.pair", {}, date, hour),
    help && element("small", {}, help),
  );
  return { name, node, read: () => (!changed ? text() : text() === shown ? undefined : (text() ?? null)) };
}

/** Makes a drop-down list of the `choices`, which are `[value, words]`. */
export function choiceField(name, label, choices, options = {}) {
  const items = choices.map(([value, words], place) =>
    element("option", { value: place, selected: value === (options.value ?? null) }, words),
  );
  return field(name, label, element("select", { name }, items), (place) => choices[place][0], options);
}

export const named = (ids) => [...ids].map((id) => [id, id]);

/** Makes a list of rows that can be added and removed. `fieldsOf(item, rows)` makes the fields of one row. */
export function listField(
  name,
  heading,
  noun,
  fieldsOf,
  { items = [], least = 0, ordered, when, read = (rows) => rows } = {},
) {
  const rows = [];
  const adder = element(
    "button",
    { type: "button", onclick: () => add().focus() },
    `Add ${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`,
  );
  const node = element("div.field.rows", { role: "group", "aria-label": heading || noun }, heading, adder);
  function add(item) {
    const fields = fieldsOf(item, item === undefined ? rows.map(({ fields }) => valuesOf(fields.slice(0, 1))) : []);
    const onclick = () => rows.length > least && rows.splice(rows.indexOf(row), 1)[0].node.remove();
    const remover = element("button.plain", { type: "button", "aria-label": `Remove the ${noun}`, onclick }, "✕");
    const raise = () => {
      const place = rows.indexOf(row);
      if (!place) return;
      rows[place - 1].node.before(row.node);
      rows.splice(place - 1, 2, row, rows[place - 1]);
    };
    const raiser =
      ordered && element("button.plain", { type: "button", "aria-label": `Move the ${noun} up`, onclick: raise }, "↑");
    const row = {
      fields,
      node: element(
        "div",
        {},
        fields.map((one) => one.node),
        raiser,
        remover,
      ),
    };
    rows.push(row);
    adder.before(row.node);
    return row.node.querySelector("input, select");
  }
  for (const item of items) add(item);
  while (rows.length < least) add();
  return { name, node, when, read: () => read(rows.map(({ fields }) => valuesOf(fields))) };
}

/** Returns a form's values. Throws if the instant called `name` has passed. */
export function inTheFuture(plan, name, label, values) {
  const { time, now } = plan;
  const present = time.dated ? time.toField(now) : now / time.unit;
  if (values[name] <= present) throw new Error(`${label}: that time has passed. It is now ${time.instant(now)}.`);
  return values;
}

/** Returns the values of the visible fields by name, leaving out those that are empty. */
export function valuesOf(fields) {
  const pairs = fields.filter(({ node }) => !node.hidden).map(({ name, read }) => [name, read()]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== undefined));
}
