// Sends reports to the daemon. They are kept in the browser's storage until the daemon has confirmed them, so
// they outlast a lost network, a reload and a restart. Each has an id and its true time, and so counts once.

const KEY = `retakt-reports ${location.pathname}`;
const UNDO_TIME = 4000; // for this long a report is held back, so that undoing a slip leaves no trace
const RETRY = 1000;
const PATIENCE = 25_000;

export class Outbox extends EventTarget {
  #memory = { waiting: [], refused: [] };
  #sending = null;
  #accepted = []; // {event, at}: in the journal, and maybe not yet in what the page has fetched

  constructor() {
    super();
    setInterval(() => this.flush(), RETRY);
    addEventListener("storage", () => this.dispatchEvent(new Event("change")));
    addEventListener("pagehide", () => this.flush(Infinity));
  }

  /** `{event, words, dueAt, tried}`, oldest first. */
  get waiting() {
    return this.#read().waiting;
  }

  /** `{words, reason}`, until they are dismissed. */
  get refused() {
    return this.#read().refused;
  }

  /** The events that an answer which was asked for at `asOf` may not know of. */
  unknownTo(asOf) {
    this.#accepted = this.#accepted.filter(({ at }) => at > asOf);
    return [...this.#accepted, ...this.waiting].map(({ event }) => event);
  }

  add(events, words, hold = UNDO_TIME) {
    const now = Date.now();
    const earlier = this.waiting.map((entry) => ({ ...entry, dueAt: 0 }));
    this.#write({ waiting: [...earlier, ...events.map((event) => ({ event, words, dueAt: now + hold }))] });
    this.flush();
  }

  /** False if they may have reached the daemon. */
  withdraw(events) {
    const kept = this.waiting.filter(({ event, tried }) => tried || !events.some(({ id }) => id === event.id));
    const all = this.waiting.length - kept.length === events.length;
    if (all) this.#write({ waiting: kept });
    return all;
  }

  dismiss() {
    this.#write({ refused: [] });
  }

  /** Sends what is still held back for an undo too. True if the daemon has then taken every report. */
  async sendAll() {
    const refusedBefore = this.refused.length;
    await this.#sending;
    await this.flush(Infinity);
    return !this.waiting.length && this.refused.length === refusedBefore;
  }

  flush(now = Date.now()) {
    // A clock that was set back must not hold a report for longer.
    const due = this.waiting.filter(({ dueAt }) => dueAt <= now || dueAt > now + UNDO_TIME);
    if (this.#sending || !due.length || !navigator.onLine) return this.#sending;
    return (this.#sending = this.#send(due).finally(() => (this.#sending = null)));
  }

  async #send(due) {
    const isDue = (entry) => due.some(({ event }) => event.id === entry.event.id);
    this.#write({ waiting: this.waiting.map((entry) => (isDue(entry) ? { ...entry, tried: true } : entry)) });
    const receipts = await post(due.map(({ event }) => event));
    if (!receipts) return;
    const answered = due.map((entry, place) => ({ ...entry, ...receipts[place], at: performance.now() }));
    this.#accepted.push(...answered.filter(({ outcome }) => outcome !== "rejected"));
    const refused = answered
      .filter(({ outcome }) => outcome === "rejected")
      .map(({ words, reason }) => ({ words, reason }));
    this.#write({ waiting: this.waiting.filter((entry) => !isDue(entry)), refused: [...this.refused, ...refused] });
    this.dispatchEvent(new Event("sent"));
  }

  #read() {
    try {
      if (!this.#memory.only) return JSON.parse(localStorage.getItem(KEY)) ?? { waiting: [], refused: [] };
    } catch {
      // Without storage the reports last as long as the page.
    }
    return this.#memory;
  }

  #write(changes) {
    this.#memory = { ...this.#read(), ...changes };
    try {
      localStorage.setItem(KEY, JSON.stringify(this.#memory));
    } catch {
      this.#memory.only = true;
    }
    this.dispatchEvent(new Event("change"));
  }
}

/** Sends the events, and returns a receipt for each, or undefined if they are to be sent again. */
async function post(events) {
  try {
    const body = JSON.stringify(events);
    const options = { method: "POST", body, keepalive: body.length < 60_000, signal: AbortSignal.timeout(PATIENCE) };
    return (await (await fetch("api/events", options)).json()).receipts;
  } catch {
    return undefined;
  }
}
