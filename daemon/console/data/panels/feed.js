// Lists the latest events, each with what it changed.

import { badge, element, number, pick } from "../common/dom.js";
import { kindOf, particulars, phrase, plainWords } from "../common/events.js";

const OUTCOMES = { rejected: "refused", duplicate: "sent twice" };
const NOT_UNDONE = ["event_retracted", "shop_edit", "tick", "replan"];

export function feedList(workspace) {
  const { feed } = workspace.plan.board;
  if (!feed.length) return element("p.empty", {}, "No events yet.");
  return element(
    "ul.entries",
    {},
    feed.map((entry) => feedEntry(workspace, entry)),
  );
}

function feedEntry(workspace, entry) {
  const { plan } = workspace;
  const { event, retracts, retracted } = entry;
  const accepted = entry.outcome === "accepted";
  const title = retracts ? `Undone: ${phrase(retracts)}` : event ? phrase(event) : kindOf(entry.type);
  const more = event && particulars(event, plan.time, entry.time);
  const canBeUndone = accepted && entry.id !== null && !retracted && !NOT_UNDONE.includes(entry.type);
  return element(
    "li",
    { title: entry.origin && `${entry.id ?? "No id"}, from ${entry.origin}` },
    element("time", {}, plan.time.brief(entry.time, plan.now)),
    element(
      "p",
      {},
      element("strong", {}, title),
      " ",
      entry.role && badge("quiet", entry.role),
      !accepted && badge(entry.reason ? "down" : "quiet", OUTCOMES[entry.outcome]),
      retracted && badge("late", "undone"),
      canBeUndone && [" ", workspace.undoButton(entry.id, title)],
    ),
    more ? element("p", {}, more) : null,
    entry.type === "plan_changed" && element("p.faint", {}, "By a better plan, the clock or the shop file."),
    entry.reason && element("p.faint", {}, plainWords(entry.reason)),
    entry.effect && effect(workspace, entry),
  );
}

function effect(workspace, { number: key, effect: { moved, retimed, added, late, onTime, unscheduled } }) {
  const parts = Object.entries({ moved, "re-timed": retimed, added }).filter(([, count]) => count);
  const link = (id) => pick(id, () => workspace.goTo({ kind: "order", id }), `${key} ${id}`);
  const orders = (tone, words, [count, first]) =>
    count > 0 &&
    element(
      `p.${tone}`,
      {},
      words,
      first.map((id, place) => [place ? ", " : " ", link(id)]),
      count > first.length && ` and ${number(count - first.length)} more`,
    );
  return [
    element("p.faint", {}, parts.map(([name, count]) => `${number(count)} ${name}`).join(", ") || "Nothing moved"),
    orders("worse", "Left without a plan:", unscheduled),
    orders("worse", "Now late:", late),
    orders("better", "Back on time:", onTime),
  ];
}
