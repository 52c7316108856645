// Holds what all items' forms share. A form is `{node, read()}`, where `read` gives the item as the shop file would
// have it. It shows the usual keys; whatever else the item has is kept as it is.

import { choiceField, named, numberField, textField, valuesOf } from "../actions/fields.js";
import { element } from "../common/dom.js";

export const optionalText = (name, label, item) => textField(name, label, { value: item[name], optional: true });
export const optionalNumber = (name, label, item) => numberField(name, label, { value: item[name], optional: true });

export const oneOf = (name, label, item, names, none) =>
  choiceField(name, label, [[undefined, none], ...named(names.keys())], { value: item[name] });

/** Makes an object of rows, with the field `key` of each as its name. Throws if two rows have the same. */
export function uniquely(rows, key, value) {
  const twice = rows.find((row, place) => rows.findIndex((other) => other[key] === row[key]) < place);
  if (twice) throw new Error(`A list has ${twice[key]} twice. Choose another ${key}, or remove one of the two.`);
  return Object.fromEntries(rows.map((row) => [row[key], row[value]]));
}

/** Adds a field that shows nothing, and hands back the keys of `item` that the other fields do not cover. */
export const withRest = (item, fields) => {
  const rest = Object.entries(item).filter(([key]) => !fields.some(({ name }) => name === key));
  return [...fields, { name: "rest", node: document.createTextNode(""), read: () => Object.fromEntries(rest) }];
};
export const merged = ({ rest, ...values }) => ({ ...rest, ...values });

export function form(item, simple, lists = []) {
  const fields = withRest(item, [...simple, ...lists]);
  const nodes = (some) => some.map(({ node }) => node);
  return {
    node: element("div", {}, element("div.columns", {}, nodes(simple)), nodes(lists)),
    read: () => merged(valuesOf(fields)),
  };
}
