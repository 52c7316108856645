// The report's plots. They are made of plain elements, so that they fit any width and print as they are.

import { element, number } from "../common/dom.js";

const MOST_LABELS = 6;

const percentOf = (value, whole) => `${whole ? (100 * value) / whole : 0}%`;

/** `kinds` maps a class to its name. */
export const legend = (kinds) =>
  element(
    "ul.legend",
    {},
    Object.entries(kinds).map(([kind, name]) => element("li", {}, element(`i.${kind}`), name)),
  );

/** A bar whose full width stands for `whole`. Each part is `[class, value, tooltip]`. */
export const bar = (whole, parts) =>
  element(
    "div.bar",
    { role: "img", "aria-label": parts.map(([, , words]) => words).join(", ") },
    parts.map(([kind, value, title]) => element(`i.${kind}`, { title, style: { width: percentOf(value, whole) } })),
  );

/** Stacked columns over time. Each is `{label, words, parts}`, and a part is `[class, value]`. */
export function columns(description, steps) {
  const top = roundedUp(Math.max(...steps.map(({ parts }) => parts.reduce((sum, [, value]) => sum + value, 0))));
  const every = Math.ceil(steps.length / MOST_LABELS);
  const column = ({ label, words, parts }, place) =>
    element(
      "div",
      { title: words },
      parts.map(([kind, value]) => element(`i.${kind}`, { style: { height: percentOf(value, top) } })),
      place % every === 0 && steps.length - place >= every && element("span", {}, label),
    );
  return element(
    "div.plot",
    { role: "img", "aria-label": description },
    element("div.scale", {}, [top, top / 2, 0].map((value) => element("span", {}, number(value)))),
    element("div.columns", {}, steps.map(column)),
  );
}

/** A round number, at least this one, whose half is whole. */
function roundedUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return [1, 2, 3, 4, 6, 8, 10].map((factor) => factor * power).find((top) => top >= value && top % 2 === 0);
}
