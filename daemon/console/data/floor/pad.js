// Shows a sheet of large keys, on which the operator completes a report.

import { byId, element, number } from "../common/dom.js";
import { t } from "../common/language.js";

const MOST_KEYS = 18;
const BOUNCE = 300;

/** Ignores taps for a moment, since a glove's second touch would land on whatever has taken the button's place. */
export function ignoreTapsBriefly() {
  document.body.classList.add("settling");
  setTimeout(() => document.body.classList.remove("settling"), BOUNCE);
}

/** Opens the sheet. `groups` are `[heading, keys]`, and a key is `[label, onTap, class?]`. */
export function openPad(title, ...groups) {
  const pad = byId("pad");
  const key = ([label, onTap, kind]) =>
    element(kind ? `button.${kind}` : "button", { onclick: () => (pad.close(), onTap()) }, label);
  showPad(
    title,
    groups.map(([heading, keys]) => [heading && element("h3", {}, heading), element("div.keys", {}, keys.map(key))]),
  );
}

/** Makes keys for the numbers above `low` up to `high`: all if they are few, else the next few and then round ones. */
export function numberKeys(title, low, high, onNumber) {
  const near = high - low <= MOST_KEYS ? MOST_KEYS : 5;
  const values = Array.from({ length: near }, (_, place) => Math.floor(low) + place + 1).filter(
    (value) => value < high,
  );
  const rough = (high - low) / (MOST_KEYS - near || 1);
  const power = 10 ** Math.floor(Math.log10(Math.max(rough, 1)));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough);
  for (let value = (Math.floor((low + near) / step) + 1) * step; value < high; value += step) values.push(value);
  const keys = [...values, high].filter((value) => value > low).map((value) => [number(value), () => onNumber(value)]);
  return low > 0 || high > MOST_KEYS || !Number.isInteger(high)
    ? [...keys, [t("Other…"), () => typeNumber(title, high, onNumber)]]
    : keys;
}

/** Opens a keypad for a number. It has a decimal point only if the quantity is not whole, as with kilograms. */
function typeNumber(title, most, onNumber, typed = "") {
  const again = (text) => () => typeNumber(title, most, onNumber, text);
  const digit = (text) => element("button", { onclick: again(typed + text) }, text);
  const valid = typed !== "" && Number(typed) <= most;
  const onclick = () => (byId("pad").close(), onNumber(Number(typed)));
  showPad(title, [
    element("output", {}, t("{typed} of {count}", { typed: typed || "…", count: most })),
    element(
      "div.keys.digits",
      {},
      [..."123456789"].map(digit),
      Number.isInteger(most) ? element("span") : digit("."),
      digit("0"),
      element("button", { onclick: again(typed.slice(0, -1)), "aria-label": t("Delete") }, "⌫"),
    ),
    element("div.keys", {}, element("button.primary", { disabled: !valid, onclick }, t("Report"))),
  ]);
}

export function showPad(title, content) {
  const pad = byId("pad");
  const back = element("button", { onclick: () => pad.close() }, t("Back"));
  pad.replaceChildren(
    element("div", {}, element("header", {}, element("h2", { id: "pad-title" }, title), back), content),
  );
  if (pad.open) return;
  pad.showModal();
  ignoreTapsBriefly();
}
