// Defines the planner's actions on people: marking someone as away, or as back.

import { awayAt, endOfDay } from "../common/people.js";
import { stretch } from "../common/words.js";
import { choiceField, instantField, inTheFuture, named, numberField } from "./fields.js";

/** Returns the one-click action that marks a person, or one more member of a crew, as away for the rest of today. */
export function awayToday(plan, person) {
  if (awayAt(person, plan.now) === person.count) return false;
  const end = endOfDay(plan, person);
  const event = { type: "absent", person: person.id, to: plan.time.toEvent(end) };
  if (person.count === 1) return { label: "Away today", atOnce: event };
  // An absence for the very same stretch replaces the earlier one, so it must count that one's people too.
  const [, , away = 0] = person.absences.find(([from, to]) => from === plan.now && to === end) ?? [];
  return { label: "One is away today", atOnce: { ...event, count: away + 1 } };
}

export const absence = {
  title: "Absence",
  label: "Plan an absence",
  fields: ({ plan, subject }) => {
    const chosen = subject?.kind === "person" ? subject : plan.people.values().next().value;
    return [
      choiceField("person", "Who", named(plan.people.keys()), { value: chosen.id }),
      numberField("count", "How many of them", {
        optional: true,
        min: 1,
        step: 1,
        help: "Leave it empty for all.",
        when: ({ person }) => plan.people.get(person).count > 1,
      }),
      instantField("from", "From", plan.time, { optional: true, help: "Leave it empty for now." }),
      instantField("to", "Until", plan.time, { value: endOfDay(plan, chosen) }),
    ];
  },
  event: (values, { plan }) => ({ type: "absent", ...inTheFuture(plan, "to", "Until", values) }),
};

export const absencesAhead = (plan, person) => person.absences.filter(([, to]) => to > plan.now);

export const cancelAbsence = {
  title: "Cancel an absence",
  label: "Cancel an absence",
  about: ({ subject }) => subject.id,
  fields: ({ plan, subject }) => {
    const words = ([from, to, away]) => stretch(plan.time, from, to) + (subject.count > 1 ? `, ${away} away` : "");
    const choices = absencesAhead(plan, subject).map((one) => [one, words(one)]);
    const count = { optional: true, min: 1, step: 1, help: "Leave it empty for all who are away then." };
    return [
      choiceField("span", "Which", choices),
      subject.count > 1 && numberField("count", "How many are back", count),
    ].filter(Boolean);
  },
  event: ({ span, ...values }, { plan, subject }) => {
    const [from, to] = span.slice(0, 2).map((instant) => plan.time.toEvent(instant));
    return { type: "absence_cancelled", person: subject.id, from, to, ...values };
  },
};
