// Translates the pages used on the floor. A catalogue in messages/ has each English message with its translation;
// a message with a count has one for each plural form. Pages that never call `loadLanguage` stay English.

export const LANGUAGES = { en: "English", de: "Deutsch", es: "Español", fr: "Français", pt: "Português" };
const KEY = "retakt-language";

export let language = "en";
let catalogue = {};

/** Translates a message, and fills in each `{name}` from `values`. */
export function t(message, values = {}) {
  return filled(catalogue[message] ?? message, values);
}

/** Translates a message about `values.count` things. Its entry in a catalogue is under `many`. */
export function tn(one, many, values) {
  const forms = catalogue[many] ?? { one, other: many };
  return filled(forms[new Intl.PluralRules(language).select(values.count)] ?? forms.other, values);
}

function filled(text, values) {
  const shown = (value) => (typeof value === "number" ? value.toLocaleString(language) : value);
  return text.replace(/\{(\w+)\}/g, (_, name) => shown(values[name]));
}

/** Loads the language chosen on this device, else the daemon's setting, else the browser's, and translates the page. */
export async function loadLanguage(picker) {
  const address = new URL(location);
  const setting = document.documentElement.dataset.language;
  const choices = [address.searchParams.get("lang"), stored(), setting, ...navigator.languages];
  const wanted = choices.map((tag) => tag?.split("-")[0]).find((tag) => Object.hasOwn(LANGUAGES, tag)) ?? "en";
  try {
    if (wanted !== "en") [catalogue, language] = [await (await fetch(`static/messages/${wanted}.json`)).json(), wanted];
  } catch {
    // The page works on in English, and says by itself that the daemon does not answer.
  }
  document.documentElement.lang = language;
  for (const node of document.querySelectorAll("[data-t]")) node.textContent = t(node.textContent);
  for (const name of ["aria-label", "title"]) {
    for (const node of document.querySelectorAll(`[${name}]`)) node.setAttribute(name, t(node.getAttribute(name)));
  }
  picker?.append(...Object.entries(LANGUAGES).map(([tag, name]) => new Option(name, tag, false, tag === language)));
  picker?.addEventListener("change", () => {
    const chosen = new URL(location);
    chosen.searchParams.set("lang", picker.value);
    stored(picker.value);
    location.replace(chosen);
  });
}

function stored(choice) {
  try {
    if (choice) localStorage.setItem(KEY, choice);
    return localStorage.getItem(KEY);
  } catch {
    return null; // without storage the address keeps the choice
  }
}
