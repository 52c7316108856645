// Runs the Shop page, on which a planner adds, edits and removes products, machines and the rest, or uploads a file.

import { badge, byId, element, fill, number } from "../common/dom.js";
import { request } from "../common/server.js";
import { startTheme } from "../common/theme.js";
import { shopTime } from "../common/time.js";
import { Editor } from "./editor.js";
import { SECTIONS } from "./item-forms.js";
import { SkillsMatrix } from "./people-forms.js";
import { uploadForm } from "./upload.js";

const LISTED = 200;
const TABS = [...Object.keys(SECTIONS).flatMap((key) => (key === "people" ? [key, "skills"] : key)), "upload"];
const upload = uploadForm(load);
let editors = []; // the one that is shown, and those with unsaved typing
let [section, chosen] = ["products", undefined];

const page = {
  shop: undefined,
  typed: listItems,
  reload: load,
  copy(name, start) {
    editors = editors.filter((editor) => editor !== editorOf(name, undefined));
    editors.push(Object.assign(new Editor(page, name, undefined, start), { unsaved: true }));
    open(name, null);
  },
  /** Drops the editor's typing, and opens the item `next` as the daemon now has it. */
  async close(editor, next) {
    await load();
    editor.unsaved = false;
    open(editor.section, next);
  },
};

const matrix = new SkillsMatrix(page);

async function load() {
  const { name, timebase, items, parts, edited, editedParts } = await request("console/shop");
  const byName = (pairs) => new Map(pairs.map(([key, { id, ...item }]) => [key, item]));
  items.products.push(...parts);
  const found = Object.fromEntries(Object.entries(items).map(([key, pairs]) => [key, byName(pairs)]));
  const centres = [...new Set([...found.machines.values()].flatMap(({ centre }) => centre ?? []))];
  const families = [...new Set([...found.products].map(([id, { family }]) => family ?? id))];
  const skills = [...new Set([...found.people.values()].flatMap((person) => person.skills ?? []))];
  const names = { centres, families, skills, attributes: attributesOf(found.products) };
  // A shop file's instants count from the shop's own 0, whatever the daemon's clock.
  const time = shopTime({ ...timebase, epoch: null }, Date.now() / 1000);
  page.shop = { unit: timebase.time_unit, time, items: found, parts: byName(parts), edited, editedParts, ...names };
  document.title = `${name} · retakt`;
  byId("shop").textContent = name;
}

/** Lists the values that each attribute has in the products and their steps. */
function attributesOf(products) {
  const owners = [...products.values()].flatMap((product) => [
    product,
    ...product.routes.flatMap(({ steps }) => steps),
  ]);
  const values = new Map();
  for (const [name, value] of owners.flatMap(({ attributes }) => Object.entries(attributes ?? {}))) {
    values.set(name, [...new Set([...(values.get(name) ?? []), value])]);
  }
  return values;
}

const editorOf = (name, id) => editors.find((editor) => editor.section === name && editor.id === id);

/** Opens an item of a section. Without an id that is the unsaved item, or else the first; with null, a new one. */
function open(name, id) {
  editors = editors.filter(({ unsaved }) => unsaved);
  const unsaved = editors.find((editor) => editor.section === name);
  const first = () => (unsaved ? unsaved.id : page.shop.items[name]?.keys().next().value);
  [section, chosen] = [name, id === undefined ? first() : (id ?? undefined)];
  const tab = (key) =>
    element(
      "button",
      { "aria-pressed": String(key === section), "data-key": key, onclick: () => open(key) },
      key[0].toUpperCase() + key.slice(1),
    );
  fill(byId("sections"), TABS.map(tab));
  byId("items").hidden = !(section in SECTIONS);
  if (section === "skills") return byId("editor").replaceChildren(matrix.render());
  if (section === "upload") return byId("editor").replaceChildren(upload);
  if (!editorOf(section, chosen)) editors.push(new Editor(page, section, chosen));
  byId("editor").replaceChildren(editorOf(section, chosen).node);
  listItems();
}

function listItems() {
  const search = byId("search").value.trim().toLowerCase();
  const names = [...page.shop.items[section].keys()].filter((id) => id.toLowerCase().includes(search));
  const isEdited = (id) => page.shop.edited.some(([where, which]) => where === section && which === id);
  const entry = (id, label) =>
    element(
      "li",
      {},
      element(
        "button",
        { "aria-current": String(id === chosen), onclick: () => open(section, id ?? null) },
        element("span", {}, label),
        " ",
        editorOf(section, id)?.unsaved ? badge("late", "unsaved") : isEdited(id) && badge("quiet", "edited"),
      ),
    );
  byId("names").replaceChildren(
    entry(undefined, `+ New ${SECTIONS[section][0]}`),
    ...names.slice(0, LISTED).map((id) => entry(id, id)),
    element("li.faint", {}, names.length > LISTED && `and ${number(names.length - LISTED)} more`),
  );
}

startTheme(byId("theme"));
byId("search").addEventListener("input", listItems);
addEventListener(
  "beforeunload",
  (event) => [...editors, matrix].some(({ unsaved }) => unsaved) && event.preventDefault(),
);
load().then(
  () => open(section),
  (refusal) => fill(byId("editor"), element("p.error", { role: "alert" }, refusal.message)),
);
