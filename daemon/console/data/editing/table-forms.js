// The forms of calendars and setup tables.

import { choiceField, listField, numberField, plainField, ticksField } from "../actions/fields.js";
import { form, optionalNumber, uniquely } from "./form.js";

const DAYS = { mon: "Mon", tue: "Tue", wed: "Wed", thu: "Thu", fri: "Fri", sat: "Sat", sun: "Sun" };
const USUAL_SHIFT = { days: ["mon", "tue", "wed", "thu", "fri"], from: "06:00", to: "14:00" };
const FORBIDDEN = "forbidden";

export function calendar(shop, item) {
  const shift = ({ days, from, to } = USUAL_SHIFT) => [
    ticksField("days", "Starts on", Object.entries(DAYS), days ?? Object.keys(DAYS)),
    plainField("from", "From", "time", { value: from }),
    plainField("to", "To (the next day, if earlier)", "time", { value: to }),
  ];
  const holiday = (day) => [plainField("day", "Day", "date", { value: day })];
  const days = (rows) => rows.map(({ day }) => day);
  return form(
    item,
    [],
    [
      listField("shifts", "Shifts", "shift", shift, { items: item.shifts, least: item.shifts ? 0 : 1 }),
      listField("holidays", "Holidays, on which no shift starts", "holiday", holiday, {
        items: item.holidays,
        read: days,
      }),
    ],
  );
}

export function setupTable(shop, item) {
  const inAdvance = [
    [undefined, "May be done before the order is there"],
    [false, "Waits for the order"],
  ];
  const combined = [
    [undefined, "The longest counts"],
    ["sum", "They add up"],
  ];
  const attribute = ([name, table] = [undefined, {}]) => {
    const label = plainField("attribute", "Attribute", "text", {
      value: name,
      suggestions: [...shop.attributes.keys()],
    });
    const usual = optionalNumber("default", `Usual changeover (${shop.unit})`, table);
    return [label, { name: "table", ...form(table, [usual], times(shop, table, "value", shop.attributes.get(name))) }];
  };
  return form(
    item,
    [
      optionalNumber("default", `Usual changeover (${shop.unit})`, item),
      choiceField("anticipatory", "A setup", inAdvance, { value: item.anticipatory }),
      choiceField("combine", "Of several changeovers at once", combined, { value: item.combine }),
    ],
    [
      ...times(shop, item, "family", shop.families),
      listField("by", "Changeovers by attribute", "attribute", attribute, {
        items: Object.entries(item.by ?? {}),
        read: (rows) => uniquely(rows, "attribute", "table"),
      }),
    ],
  );
}

/** The lists of a table over families, or over the values of an attribute. `noun` says which. */
function times(shop, table, noun, suggestions) {
  const word = (name, label, value) => plainField(name, `${label} ${noun}`, "text", { value, suggestions });
  const first = ([to, time] = []) => [word("to", "For", to), numberField("time", shop.unit, { value: time })];
  const rules = [
    [undefined, "Allowed"],
    [FORBIDDEN, "Forbidden"],
  ];
  const changeover = ([from, to, time] = []) => [
    word("from", "From", from),
    word("to", "To", to),
    numberField("time", shop.unit, { value: time === FORBIDDEN ? null : time, optional: true }),
    choiceField("rule", "It is", rules, { value: time }),
  ];
  const changeovers = Object.entries(table.between ?? {}).flatMap(([from, row]) =>
    Object.entries(row).map(([to, time]) => [from, to, time]),
  );
  return [
    listField("between", "Changeovers that differ from the usual", "changeover", changeover, {
      items: changeovers,
      read: between,
    }),
    listField("initial", "First setups, on a machine that is set up for nothing", "first setup", first, {
      items: Object.entries(table.initial ?? {}),
      read: (rows) => Object.fromEntries(rows.map(({ to, time }) => [to, time])),
    }),
  ];
}

function between(rows) {
  const table = new Map();
  for (const { from, to, time, rule } of rows) {
    if (!table.has(from)) table.set(from, new Map());
    if (table.get(from).has(to)) throw new Error(`The changeover from ${from} to ${to} is listed twice.`);
    if ((rule ?? time) === undefined) throw new Error(`The changeover from ${from} to ${to} needs a time.`);
    table.get(from).set(to, rule ?? time);
  }
  return Object.fromEntries([...table].map(([from, row]) => [from, Object.fromEntries(row)]));
}
