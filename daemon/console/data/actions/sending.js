// Sends events to the daemon, and takes them back.

import { element, newId, toast } from "../common/dom.js";
import { request } from "../common/server.js";
import { plainWords } from "../common/events.js";

const IDLE = /^changed nothing: /;

/** Hands events to the daemon, says what came of it and offers to undo it. Throws if it has had no effect. */
export async function send(path, body, words, undoable = true) {
  const { receipts } = await request(path, body);
  const remarks = [...new Set(receipts.flatMap(({ reason }) => (reason ? plainWords(reason) : [])))];
  if (receipts.every(({ outcome }) => outcome === "duplicate")) return toast("That had been applied already.");
  if (receipts.every(({ reason }) => IDLE.test(reason))) {
    throw Object.assign(new Error(`Nothing changed: ${remarks[0].replace(IDLE, "")}.`), { accepted: true });
  }
  const ids = receipts.map(({ id }) => id);
  const undoButton = undoable ? element("button", { onclick: () => undo(ids, words) }, "Undo") : "";
  toast([`Applied: ${words}`, ...remarks].join("; "), undoButton);
}

/** Takes events back, the last one first, and stops at one that cannot be. */
export async function undo(ids, words) {
  let undone = 0;
  try {
    for (const event of ids.toReversed()) {
      await request("api/events", { id: newId("console"), type: "event_retracted", event });
      undone++;
    }
    toast(`Undone: ${words}`);
  } catch (refusal) {
    toast(`${undone ? `Only the last ${undone} of ${ids.length} could be undone` : "Not undone"}: ${refusal.message}`);
  }
}
