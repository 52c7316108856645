// Who works on what: the people of a board, linked to its operations.

import { number } from "./dom.js";
import { t } from "./language.js";

const HOUR = 3600;
const DAY = 86400;
const LONGEST_SHIFT = 12 * HOUR;

/**
 * Gives each operation its `attendances`, and each person theirs as `operations`. An attendance stands in for its
 * operation in a person's row: it has the operation's fields, but its own `start` and `end`.
 */
export function linkAttendances(plan) {
  for (const [place, name, need, share, start, end] of plan.board.attendances) {
    const [operation, person] = [plan.operations[place], plan.people.get(name)];
    const own = { operation, person, need, share, start, end, setupStart: start, passesOn: null };
    const attendance = Object.assign(Object.create(operation), own, { isSetup: start < operation.start });
    person.operations.push(attendance);
    for (const member of operation.batch ?? [operation]) member.attendances = [...member.attendances, attendance];
  }
  for (const person of plan.people.values()) person.operations.sort((one, other) => one.start - other.start);
}

/** The stretches up to an operation's last attendance in which its setup or its work waits for people. */
export function pausesOf({ attendances, setupStart, start }, now) {
  const pauses = [];
  let reached = Math.max(attendances[0]?.isSetup ? setupStart : start, now);
  for (const attendance of attendances) {
    if (attendance.start > reached) pauses.push([reached, attendance.start]);
    reached = Math.max(reached, attendance.end);
  }
  return pauses;
}

/** The names of those who work on an operation from now on, in the order in which they come to it. */
export function namesOn({ attendances }, now) {
  const coming = attendances.filter(({ end }) => end > now);
  const shown = (coming.length ? coming : attendances).map(({ person, isSetup }) => [person.id, isSetup]);
  return namesInWords(shown);
}

/** `pairs` are `[name, isSetup]`. Someone who only sets the machine up is marked so. */
export function namesInWords(pairs) {
  const working = new Set(pairs.filter(([, isSetup]) => !isSetup).map(([name]) => name));
  const names = [...new Set(pairs.map(([name]) => name))];
  return names.map((name) => (working.has(name) ? name : t("{name} (setup)", { name }))).join(", ");
}

/** What a person does in an attendance, such as "milling, 50% of the time". */
export function roleIn({ person, need, share, isSetup }) {
  const amount =
    share < 1 ? t("{share}% of the time", { share: Math.round(100 * share) }) : share > 1 && `× ${number(share)}`;
  return [isSetup && t("setup"), need !== person.id && need, amount].filter(Boolean).join(", ");
}

/** How many of an entry of `people` are away at an instant. */
export function awayAt({ absences, count }, instant) {
  const current = absences.filter(([from, to]) => from <= instant && instant < to);
  return Math.min(
    current.reduce((sum, [, , away]) => sum + away, 0),
    count,
  );
}

/** The end of "today" for a person: midnight, or the end of a shift that runs past it. Without dates, in 24 hours. */
export function endOfDay({ time, now }, person) {
  if (!time.day) return Math.ceil(now) + DAY;
  const midnight = time.marks(Math.floor(now) + 1, now + 2 * DAY, DAY)[0].at;
  const [closes] = person.offShift.find(([, to]) => to > midnight) ?? [];
  return closes > midnight && closes <= midnight + LONGEST_SHIFT ? closes : midnight;
}
