// Uploads a routing or an order book. It shows how that is read, any questions and the differences, then applies it.

import { cell, counted, element, fill, number, table, toast } from "../common/dom.js";
import { request } from "../common/server.js";
import { lineList } from "./editor.js";

const LARGEST = 20 * 2 ** 20;
const ACCEPTED = ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods";

/** Makes the upload form. `onApplied` is called once the shop has changed. */
export function uploadForm(onApplied) {
  let [files, answers, questions, asking] = [[], {}, new Map(), 0];
  const result = element("div");
  const picker = element("input", { type: "file", multiple: true, accept: ACCEPTED, onchange: () => trying(choose) });
  const missing = element(
    "select",
    { onchange: () => files.length && trying(review) },
    element("option", { value: "keep" }, "Stay open"),
    element("option", { value: "cancel" }, "Are cancelled"),
  );
  const error = element("p.error", { role: "alert" });
  const send = (more) => request("console/upload", { files, answers, missing: missing.value, ...more });

  async function trying(work) {
    error.textContent = "";
    try {
      await work();
    } catch (refusal) {
      error.textContent = refusal.message;
      fill(result, [...questions.values()].map(question));
    }
  }

  async function choose() {
    [files, answers, questions] = [[], {}, new Map()];
    if ([...picker.files].reduce((sum, { size }) => sum + size, 0) > LARGEST) throw new Error("The limit is 20 MB.");
    files = await Promise.all(
      [...picker.files].map(async (file) => ({ name: file.name, content: await base64(file) })),
    );
    await (files.length ? review() : fill(result));
  }

  async function review() {
    const turn = ++asking;
    fill(result, element("p.faint", { role: "status" }, "Reading…"));
    const found = await send();
    if (turn === asking) show(found);
  }

  function show(found) {
    for (const one of found.questions) questions.set(one.id, one); // those answered stay, so that they can be changed
    fill(
      result,
      [...questions.values()].map(question),
      !found.questions.length && found.faults.map((fault) => element("p.error", {}, fault)),
      found.differences && differences(found),
      found.account && account(found.account),
      found.notes.map((note) => element("p.faint", {}, note)),
      found.sheets.map(sheet),
    );
  }

  function question({ id, place, text, choices }) {
    const onchange = ({ target }) => {
      if (target.value) answers[id] = target.value;
      else delete answers[id];
      trying(review);
    };
    const options = Object.entries(choices).map(([value, meaning]) =>
      element("option", { value }, `${value}: ${meaning}`),
    );
    const control = options.length
      ? element("select", { onchange }, element("option", { value: "" }, "Choose…"), options)
      : element("input", { onchange });
    control.value = answers[id] ?? "";
    return element("label.field.question", {}, element("small", {}, place), text, control);
  }

  function differences({ differences: { shop, items, orders }, basis }) {
    const apply = async ({ target }) => {
      if (orders?.most && !confirm("This cancels most of the open orders. Is the file complete?")) return;
      [target.disabled, error.textContent] = [true, ""];
      try {
        await send({ basis });
      } catch (refusal) {
        [target.disabled, error.textContent] = [false, refusal.message];
        if (refusal.answer?.sheets) show(refusal.answer);
        return error.scrollIntoView({ block: "nearest" });
      }
      [picker.value, files] = ["", []];
      fill(result);
      await onApplied();
      toast("Applied. The plan is being made again.");
    };
    return element(
      "section",
      { "aria-label": "Differences" },
      element("h2", {}, "What would change"),
      items > 0 && [element("h3", {}, `In the shop: ${counted(items, "item")}`), lineList(shop)],
      orders && [element("h3", {}, `Orders: ${orders.summary}`), lineList(orders.lines)],
      items || orders
        ? element("button.primary", { type: "button", "data-key": basis, onclick: apply }, "Apply")
        : element("p", {}, "Nothing: the shop has all this already."),
    );
  }

  return element(
    "form",
    { onsubmit: (event) => event.preventDefault() },
    element("h2", {}, "Upload a routing or an order book"),
    element(
      "div.columns",
      {},
      element("label.field", {}, "Spreadsheets or CSV files", picker),
      element("label.field", {}, "Open orders that are not in it", missing),
    ),
    error,
    result,
  );
}

/** Shows what became of the rows and how many hours of work they make, so that a wrong unit stands out. */
function account({ balance, hours, longest }) {
  const row = (...texts) =>
    element(
      "tr",
      {},
      texts.map((text) => cell(text)),
    );
  const machineRow = (one) => row(one.machine, number(one.hours, 1));
  const stepRow = (one) =>
    row(one.order, one.step, one.machines.join(", "), number(one.quantity), number(one.hours, 1));
  return element(
    "section",
    { "aria-label": "What was read" },
    element("h2", {}, "What was read"),
    balance.map(({ place, summary, lines }) => [element("h3", {}, `${place}: ${summary}`), lineList(lines)]),
    hours.length > 0 && table(["Machine", "Hours of work"], hours.map(machineRow)),
    longest.length > 0 && [
      element("h3", {}, "The longest operations"),
      table(["Order", "Step", "Machines", "Units", "Hours"], longest.map(stepRow)),
    ],
  );
}

function sheet({ place, holds, rows, columns }) {
  const row = ([header, , about, example]) => element("tr", {}, cell(header), cell(about), cell(example));
  return element(
    "section",
    {},
    element("h3", {}, `${place}: ${holds}, ${counted(rows, "row")}`),
    table(["Column", "Is read as", "For example"], columns.map(row)),
  );
}

const base64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1));
    reader.onerror = () => reject(new Error(`${file.name} cannot be read.`));
    reader.readAsDataURL(file);
  });
