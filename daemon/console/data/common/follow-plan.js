// Fetches the plan again whenever it changes.

import { Plan } from "./plan.js";
import { follow } from "./server.js";

export function followPlan(onPlan) {
  let plan;
  const setClock = (now) => plan?.board.clock === "wall" && (plan.now = now);
  const onBoard = (board, now) => {
    plan = new Plan(board);
    setClock(now);
    onPlan(plan);
  };
  follow("console/board", onBoard, setClock);
}
