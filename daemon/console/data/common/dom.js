// Builds elements. Strings become text nodes, never markup, so no name in a shop can become a tag.

import { language } from "./language.js";

const SVG = "http://www.w3.org/2000/svg";
const DRAWN = new Set(["svg", "path"]);

export const byId = (id) => document.getElementById(id);

/** Makes an element, as in `element("button.primary", {onclick}, "Apply")`. Whatever is null or false is left out. */
export function element(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = DRAWN.has(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style")
      Object.assign(node.style, value); // the pages' policy forbids the attribute
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

/** Replaces the children if they differ. The keyboard focus stays on the element that has the same `data-key`. */
export function fill(parent, ...children) {
  // A button replaced between press and release would lose its click, and updates come several times a second.
  if (parent.contains(pressed)) return void postponed.set(parent, children);
  const fresh = parent.cloneNode();
  fresh.append(...present(children));
  if (fresh.isEqualNode(parent)) return;
  const key = parent.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  parent.replaceChildren(...fresh.childNodes);
  if (key !== undefined) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

const postponed = new Map();
let pressed = null;

function release() {
  pressed = null;
  for (const [parent, children] of postponed) fill(parent, children);
  postponed.clear();
}

addEventListener("pointerdown", ({ target, button }) => (pressed = button ? null : target), true);
addEventListener("pointerup", () => setTimeout(release, 100), true); // in case no click follows
for (const type of ["click", "pointercancel"]) addEventListener(type, release, true);

/** Fills a select with options, and only then sets its value, since adding an option can change the selection. */
export function fillChoices(select, names, chosen) {
  if (select.length !== names.length || names.some((name, place) => select.options[place].value !== name)) {
    select.replaceChildren(...names.map((name) => element("option", { value: name }, name)));
  }
  if (select !== document.activeElement) select.value = chosen;
}

/** Makes a name that can be clicked to select what it names. */
export const pick = (text, onclick, key = text) => element("button.link", { onclick, "data-key": key }, text);

export const badge = (kind, text) => element(`span.badge.${kind}`, {}, text);

export const cell = (...children) => element("td", {}, ...children);

export function table(headings, rows) {
  const head = element(
    "tr",
    {},
    headings.map((heading) => element("th", { scope: "col" }, heading)),
  );
  return element("table", {}, element("thead", {}, head), element("tbody", {}, rows));
}

const formats = []; // by decimal places: making one takes far longer than using it

export function number(value, places = Math.abs(value) < 100 ? 2 : 0) {
  return (formats[places] ??= new Intl.NumberFormat(language, { maximumFractionDigits: places })).format(value);
}

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Makes an id for an event, so that it counts once however often it is sent. */
export const newId = (prefix) => `${prefix}-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;

const TOAST_TIME = 10_000;
let toastTimer;

export function toast(...children) {
  byId("toast").replaceChildren(...children);
  byId("toast").hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), TOAST_TIME);
}

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);
