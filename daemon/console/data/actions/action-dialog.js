// Shows the form of an action, and previews or applies it.

import { byId, element, newId, toast } from "../common/dom.js";
import { particulars, phrase } from "../common/events.js";
import { valuesOf } from "./fields.js";
import { send } from "./sending.js";

/** Applies an action that has no form. While a what-if is shown, it is added to that instead. */
export async function actAtOnce({ atOnce }, plan, whatIf) {
  const event = { id: newId("console"), ...atOnce };
  try {
    if (whatIf.events.length) await whatIf.preview([...whatIf.events, event]);
    else await send("api/events", [event], `${phrase(event)} ${particulars(event, plan.time, plan.now)}`);
  } catch (refusal) {
    toast(refusal.message);
  }
}

export function openAction(action, context, whatIf) {
  const dialog = byId("action");
  const fields = action.fields?.(context) ?? [];
  const error = element("p.error", { role: "alert" });
  const preview = element("button.primary", {}, whatIf.events.length ? "Add to the what-if" : "Preview");
  const apply = element("button", { hidden: whatIf.events.length > 0 }, "Apply");
  const back = element("button.plain", { type: "button", onclick: () => dialog.close() }, "Back");
  // One id for as long as the form is open: sent again after a lost answer, the event still counts once.
  let id = newId("console");

  async function onsubmit(submission) {
    submission.preventDefault();
    error.textContent = "";
    preview.disabled = apply.disabled = true;
    try {
      const event = { id, ...action.event(valuesOf(fields), context) };
      if (submission.submitter === apply) {
        await action.check?.(event);
        await send("api/events", [event], phrase(event));
      } else await whatIf.preview([...whatIf.events, event]);
      if (form.isConnected) dialog.close();
    } catch (refusal) {
      if (refusal.accepted) id = newId("console");
      error.textContent = refusal.message;
    }
    preview.disabled = apply.disabled = false;
  }

  // Preview is the first button to submit, so Enter in a field changes nothing on the floor.
  const form = element(
    "form",
    { onsubmit, onchange: () => showRelevant(fields) },
    element("h2", { id: "action-title" }, action.title),
    action.about && element("p", {}, action.about(context)),
    fields.map(({ node }) => node),
    error,
    element("footer", {}, back, preview, apply),
  );
  showRelevant(fields);
  dialog.replaceChildren(form);
  dialog.showModal();
}

function showRelevant(fields) {
  const values = valuesOf(fields.filter(({ node }) => node.querySelector(":scope > select")));
  for (const { node, when } of fields.filter((field) => field.when)) {
    node.hidden = !when(values);
    for (const control of node.querySelectorAll("input, select")) control.disabled = node.hidden;
  }
}
