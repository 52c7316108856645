// Starts the planner's console, and keeps it up to date.

import { actAtOnce, openAction } from "./actions/action-dialog.js";
import { actionsFor, mainActions } from "./actions/actions.js";
import { AdvicePanel } from "./actions/advice.js";
import { awayToday } from "./actions/people-actions.js";
import { tick } from "./actions/plant-actions.js";
import { undo } from "./actions/sending.js";
import { WhatIf } from "./actions/what-if.js";
import { byId, element, fill } from "./common/dom.js";
import { followPlan } from "./common/follow-plan.js";
import { request } from "./common/server.js";
import { Workspace } from "./workspace.js";

const PANEL_REFRESH = 10_000;

const fetchLoad = (period, preview) => request(`console/${preview ? `preview/${preview}/` : ""}load?period=${period}`);
export const workspace = new Workspace({ live: true, fetchLoad });
const whatIf = new WhatIf(workspace);
const advice = new AdvicePanel(workspace, whatIf);
workspace.chart.onDrop = workspace.trialChart.onDrop = (move) => whatIf.previewMove(move);

const plannersButton = (selector, label, onclick) =>
  element(selector, { onclick, "data-key": label, "data-for": "planner" }, label);

function actionButton(action, label = action.label) {
  return plannersButton("button", label, () => {
    const plan = workspace.trial ?? workspace.plan;
    if (action.atOnce) actAtOnce(action, plan, whatIf);
    else openAction(action, { plan, ...plan.find(workspace.view.selection) }, whatIf);
  });
}

workspace.buttonsFor = (plan, subject, operation) => {
  const link = (label, path, query, role) =>
    element("a.button", { href: `${path}?${new URLSearchParams(query)}`, "data-key": label, "data-for": role }, label);
  const isMissing = !subject.cancelled && (subject.short > 0 || subject.reason != null);
  const needsHelp = plan === workspace.plan && (subject.lateBy > 0 || subject.violations?.length > 0 || isMissing);
  return [
    needsHelp && plannersButton("button.primary", "What would help", () => advice.ask(subject.id)),
    actionsFor(plan, subject, operation).map((action) => actionButton(action)),
    subject.kind === "machine" && [
      link("Dispatch list", "machine", { id: subject.id }),
      link("Operator's page", "operator", { machine: subject.id }, "operator"),
    ],
    subject.kind === "person" && link("List for the shift", "person", { id: subject.id }),
  ];
};

workspace.personButton = (plan, person) => {
  const action = awayToday(plan, person);
  const button = action && actionButton(action);
  if (button) button.dataset.key = `away ${person.id}`;
  return button;
};

workspace.undoButton = (id, words) =>
  element("button.link", { onclick: () => undo([id], words), "data-key": `undo ${id}`, "data-for": "planner" }, "Undo");

workspace.feedButtons = () =>
  workspace.plan.board.clock === "events" && element("p.more", {}, actionButton(tick, tick.title));

followPlan((plan) => {
  workspace.view.keepUp(plan.now);
  workspace.show(plan);
  fill(
    byId("actions"),
    plannersButton("button.primary", "What would help", () => advice.ask()),
    mainActions(plan).map((action) => actionButton(action, action.title)),
  );
  whatIf.render();
  advice.render();
});

// By the wall clock the floor moves on between schedules.
const byWallClock = () => workspace.plan?.board.clock === "wall" && !document.hidden;
setInterval(() => byWallClock() && workspace.renderPanels(), PANEL_REFRESH);
setInterval(() => {
  if (!byWallClock()) return;
  workspace.view.keepUp(workspace.plan.now);
  workspace.chart.repaint();
  workspace.trialChart.repaint();
}, 1000);
