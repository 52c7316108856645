// Runs a person's own page, which lists their work in the shift. With `?all` it has a sheet for each person.

import { badge, byId, cell, element, fill } from "../common/dom.js";
import { loadLanguage, t } from "../common/language.js";
import { namesInWords, roleIn } from "../common/people.js";
import { personBadge, whatIsMade } from "../common/words.js";
import { asked, asOf, endOfList, listByDay, noteEntry, small, startListPage } from "./list-page.js";

await loadLanguage(byId("language"));
const HEADINGS = [t("Time"), t("Machine"), t("Order")];

function render(plan) {
  const everyone = asked("all") !== null;
  const id = asked("id") ?? plan.people.keys().next().value;
  const people = everyone ? [...plan.people.values()] : [plan.people.get(id)].filter(Boolean);
  document.title = `${everyone ? t("Everyone") : (id ?? "")} · ${plan.board.shop}`;
  const picker = byId("people");
  if (picker !== document.activeElement) {
    const options = [...plan.people.keys()].map((name) => new Option(name, name));
    picker.replaceChildren(...options, new Option(t("Everyone"), ""));
    picker.value = everyone ? "" : id;
  }
  const sheets = people.map((person) => sheet(plan, person));
  fill(byId("sheets"), sheets.length ? sheets : element("p.empty", {}, t("The shop has no such person.")));
}

function sheet(plan, person) {
  const end = endOfList(plan, person);
  const coming = person.operations.filter((attendance) => attendance.end > plan.now);
  const absences = person.absences.filter(([, to]) => to > plan.now);
  const entries = [
    ...coming.map((attendance) => [attendance.start, workRow(plan, attendance)]),
    ...absences.map((absence) => absenceEntry(plan, person, absence)),
  ];
  return element(
    "section.sheet",
    { "aria-label": person.id },
    element("h1", {}, person.id, personBadge(plan, person)),
    element("p.as-of.faint", {}, asOf(plan, end)),
    element("div.card.list", {}, listByDay(plan, HEADINGS, entries, end, t("No work is planned in this time."))),
  );
}

function workRow(plan, attendance) {
  const { order, step, machine, start, end, batch, units } = attendance;
  const isCurrent = plan.stateOf(attendance) === "running";
  return element(
    isCurrent ? "tr.current" : "tr",
    {},
    element(
      "td.time",
      {},
      element("strong", {}, plan.time.brief(start, start)),
      small(t("until {time}", { time: plan.time.brief(end, start) })),
    ),
    cell(
      element("strong", {}, machine.id),
      " ",
      isCurrent && badge("running", `▸ ${t("now")}`),
      small(roleIn(attendance)),
      handovers(attendance).map(small),
    ),
    cell(
      element("strong", {}, (batch ?? [attendance]).map((member) => member.order.id).join(", ")),
      small(t("Step {step}", { step })),
      small(!(batch?.length > 1) && whatIsMade(order, units.quantity)),
    ),
  );
}

/** Says whom the work is taken over from, whom it goes to, and whether it then runs on with nobody. */
function handovers({ operation, person, start, end, isSetup }) {
  const others = operation.attendances.filter((other) => other.person !== person && other.isSetup === isSetup);
  const names = (test) => namesInWords(others.filter(test).map((other) => [other.person.id, false]));
  const [from, to] = [names((other) => other.end === start), names((other) => other.start === end)];
  const isLast = operation.attendances.every((other) => other.end <= end);
  return [
    from && t("takes over from {names}", { names: from }),
    to && t("hands over to {names}", { names: to }),
    isLast && !isSetup && end < operation.end && t("then it runs on by itself"),
  ];
}

function absenceEntry(plan, { count }, [from, to, away]) {
  const until = plan.until(to);
  const words =
    away < count ? `${t("{away} of {count} away", { away, count })} ${until}` : t("away {until}", { until });
  return noteEntry(plan, "outage", Math.max(from, plan.now), HEADINGS, words);
}

startListPage(byId("people"), render, "shift");
