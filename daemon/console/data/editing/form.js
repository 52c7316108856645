// What the forms of all items share. A form is `{node, read()}`, where `read` gives the item as the shop file would
// have it. It shows the usual keys; whatever else the item has is kept as it is.

import { numberField, textField, valuesOf } from "../actions/fields.js";
import { element } from "../common/dom.js";

export const optionalText = (name, label, item) => textField(name, label, { value: item[name], optional: true });
export const optionalNumber = (name, label, item) => numberField(name, label, { value: item[name], optional: true });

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
