// Starts the self-contained file that `retakt solve --output plan.html` writes. Its data is in the page.

import { byId } from "./common/dom.js";
import { Plan } from "./common/plan.js";
import { Workspace } from "./workspace.js";

const board = JSON.parse(byId("board").textContent);
new Workspace({ live: false, fetchLoad: (period) => board.load[period] }).show(new Plan(board));
