// Sends requests to the daemon, and follows the stream that says when to ask again.

import { byId } from "./dom.js";
import { plainWords } from "./events.js";
import { language, t } from "./language.js";

const SILENCE = 15_000; // the daemon sends something every 5 s, so this long a silence is a dead connection
const RETRY = 1500;
const PATIENCE = 60_000;

class Refusal extends Error {
  constructor(message, status, answer) {
    super(plainWords(message).replaceAll(" -> ", " → "));
    Object.assign(this, { status, answer });
  }
}

/** Sends a GET, or with a `body` a POST of JSON. Throws an Error whose message is fit to show. */
export async function request(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, { ...post, signal: AbortSignal.timeout(PATIENCE) }).catch(() => {
    throw new Refusal(t("The daemon does not answer."));
  });
  if (response.status === 401) location.reload(); // to the sign-in form
  const answer = await response.json().catch(() => ({}));
  if (!response.ok)
    throw new Refusal(answer.error ?? `The daemon answered with status ${response.status}.`, response.status, answer);
  return answer;
}

/**
 * After each change, calls `onData` with what `path` answers, the present on the shop's clock, and when it asked.
 * Between changes `onTime` is told the present.
 * Keeps #connection, #trouble and the body's role true. Returns a function that fetches again.
 */
export function follow(path, onData, onTime) {
  let stream, timer, shown, latest, lostAt;
  let [fetching, asked] = [false, 0];

  function connect() {
    disconnect();
    // A browser allows a host few connections, so a tab that is out of sight gives up its own.
    if (document.hidden) return;
    shown = undefined; // a daemon that has restarted may count from the start again
    timer = setTimeout(lose, SILENCE);
    stream = new EventSource("console/stream");
    stream.onerror = lose;
    stream.onmessage = ({ data }) => {
      clearTimeout(timer);
      timer = setTimeout(lose, SILENCE);
      latest = { ...JSON.parse(data), heard: performance.now() };
      document.body.dataset.role = latest.role.kind;
      byId("sign-out").hidden = !latest.signedIn;
      catchUp();
    };
  }

  function disconnect() {
    clearTimeout(timer);
    stream?.close();
  }

  function lose() {
    const refused = stream.readyState === EventSource.CLOSED;
    disconnect();
    lostAt ??= new Date().toLocaleTimeString(language, { hourCycle: "h23" });
    report(
      "lost",
      t("Offline"),
      t("No connection to the daemon since {time}. What you see may be out of date. Trying again…", { time: lostAt }),
    );
    timer = setTimeout(connect, RETRY);
    // A stream does not say why it was refused; a request finds out whether the token is no longer good.
    if (refused) request(path).catch(() => {});
  }

  /** One request at a time, so a slow browser skips versions rather than queueing them. */
  async function catchUp() {
    if (fetching) return;
    fetching = true;
    const wanted = () => `${latest.version}/${latest.events}/${asked}`;
    try {
      while (latest.version !== null && shown !== wanted()) {
        const stamp = wanted();
        const asOf = performance.now();
        onData(await request(path), present(), asOf);
        shown = stamp;
      }
      onTime(present());
      lostAt = undefined;
      if (latest.version === null) report("", t("Waiting for the first schedule"));
      else if (latest.problems.length)
        report(
          "lost",
          t("Impaired"),
          t("The plan may be out of date: {causes}.", { causes: latest.problems.join("; ") }),
        );
      else report("live", t("Live"), latest.warnings.join("; "));
    } catch (error) {
      if (error.status === 404) report("lost", t("Not found"), error.message);
      else lose();
      if (!(error instanceof Refusal)) throw error;
    } finally {
      fetching = false;
    }
  }

  const present = () => latest.seconds + (performance.now() - latest.heard) / 1000;

  document.addEventListener("visibilitychange", connect);
  addEventListener("online", connect);
  addEventListener("offline", () => stream && lose());
  connect();
  return () => latest && (asked++, catchUp());
}

function report(state, text, trouble = "") {
  byId("connection").className = state;
  byId("trouble").hidden = !trouble;
  // Setting the same text again would have a screen reader say it again.
  for (const [id, words] of [
    ["connection", text],
    ["trouble", trouble],
  ]) {
    if (byId(id).textContent !== words) byId(id).textContent = words;
  }
}
