// Instants and durations arrive as seconds. This shows them in the shop's terms, and reads them back from forms.

import { number } from "./dom.js";
import { language, t } from "./language.js";

export const FOREVER = 2 ** 53;

const HOUR = 3600;
const DAY = 86400;
const CLOCK_STEPS = [1, 5, 15, 30, 60, 300, 900, 1800, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY];
const UNITS = { seconds: [1, "s"], minutes: [60, "min"], hours: [HOUR, "h"], days: [DAY, "d"] };
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

export function shopTime(timebase, now) {
  return timebase.timezone || timebase.epoch != null ? new ClockTime(timebase, now) : new PlainTime(timebase);
}

/** Shows and reads the times of an undated shop, whose instants are plain numbers. */
class PlainTime {
  fieldType = "number";

  constructor(timebase) {
    this.unitName = timebase.time_unit;
    this.caption = { seconds: t("seconds"), minutes: t("minutes"), hours: t("hours"), days: t("days") }[this.unitName];
    [this.unit, this.symbol] = UNITS[timebase.time_unit];
  }

  instant(seconds) {
    return number(seconds / this.unit, this.unit > 60 ? 2 : 1);
  }

  /** The first instant from this one on that is shown exactly. A finish that is shown earlier could not be kept. */
  roundedUp(seconds) {
    const step = this.unit / (this.unit > 60 ? 100 : 10);
    return Math.round(Math.ceil(seconds / step) * step);
  }

  /** As `instant`, but free to leave out what it shares with `near`. */
  brief(seconds) {
    return this.instant(seconds);
  }

  /** A due date or a deadline, as it was given. */
  due(seconds, near) {
    return near === undefined ? this.instant(seconds) : this.brief(seconds, near);
  }

  duration(seconds) {
    return `${number(seconds / this.unit)} ${this.symbol}`;
  }

  difference(seconds) {
    return (seconds < 0 ? "−" : "+") + this.duration(Math.abs(seconds));
  }

  /** Round instants at least `least` seconds apart, as `{at, label, major}`. */
  marks(begin, end, least) {
    const step = this.roundLength(least);
    const marks = [];
    for (let count = Math.ceil(begin / step); count * step <= end; count++) {
      marks.push({ at: count * step, label: number((count * step) / this.unit || 0, 6), major: false });
    }
    return marks;
  }

  toField(seconds) {
    return String(Number((seconds / this.unit).toFixed(6)));
  }

  /** An instant as an event gives it, in words. One without an offset is on the shop's own clock already. */
  given(value) {
    if (typeof value === "number") return this.instant(this.dated ? value : value * this.unit);
    const local = !/(Z|[+-]\d\d:\d\d)$/.test(value);
    return local ? this.local(value) : this.instant(Date.parse(value) / 1000 - (this.epoch ?? 0));
  }

  /** A date, or a date and time, that is on the shop's own clock. */
  local(text) {
    return text.replace("T", " ");
  }

  toEvent(seconds) {
    return this.dated ? new Date(Math.round(seconds) * 1000).toISOString() : Math.round(seconds) / this.unit;
  }

  /** The smallest round length of time that is at least `least` seconds. */
  roundLength(least) {
    const power = 10 ** Math.floor(Math.log10(least / this.unit));
    return [1, 2, 5, 10].map((factor) => factor * power * this.unit).find((size) => size >= least) ?? least;
  }

  /** A form's text, as an event gives an instant. */
  fromField(text) {
    return Number(text);
  }
}

/** Shows and reads clock times: in a dated shop's own zone, or the browser's for an undated shop on the wall clock. */
class ClockTime extends PlainTime {
  fieldType = "datetime-local";
  #offsets = new Map();

  constructor(timebase, now) {
    super(timebase);
    this.dated = Boolean(timebase.timezone);
    this.epoch = this.dated ? 0 : timebase.epoch;
    const digits = ["year", "month", "day", "hour", "minute", "second"].map((part) => [part, "numeric"]);
    const options = { ...Object.fromEntries(digits), hourCycle: "h23", timeZone: timebase.timezone ?? undefined };
    this.format = new Intl.DateTimeFormat("en", options);
    this.caption = this.format.resolvedOptions().timeZone;
    this.year = this.#local(now).getUTCFullYear();
  }

  /** What to add to an instant to get the local clock's reading. Zones change on quarter hours; Intl is slow. */
  #offset(seconds) {
    const quarter = Math.floor((seconds + this.epoch) / 900) * 900;
    if (!this.#offsets.has(quarter)) {
      const at = Object.fromEntries(this.format.formatToParts(quarter * 1000).map((part) => [part.type, part.value]));
      this.#offsets.set(
        quarter,
        Date.UTC(at.year, at.month - 1, at.day, at.hour, at.minute, at.second) / 1000 - quarter,
      );
    }
    return this.#offsets.get(quarter) + this.epoch;
  }

  /** A date whose UTC fields read as the local clock does. */
  #local(seconds) {
    return new Date((seconds + this.#offset(seconds)) * 1000);
  }

  local(text) {
    const date = new Date(`${text.slice(0, 10)}T00:00Z`);
    return isNaN(date) ? text : `${this.#date(date)} ${text.slice(11, 16)}`.trim();
  }

  roundedUp(seconds) {
    return this.unit === 1 ? seconds : Math.ceil((seconds + this.epoch) / 60) * 60 - this.epoch;
  }

  day(seconds) {
    return this.#date(this.#local(seconds));
  }

  #date(local) {
    const year = local.getUTCFullYear();
    if (language !== "en") {
      const more = year === this.year ? { weekday: "short" } : { year: "numeric" };
      return local.toLocaleDateString(language, { day: "numeric", month: "short", timeZone: "UTC", ...more });
    }
    const date = `${local.getUTCDate()} ${MONTHS[local.getUTCMonth()]}`;
    return year === this.year ? `${WEEKDAYS[local.getUTCDay()]} ${date}` : `${date} ${year}`;
  }

  clock(seconds, exact = this.unit === 1) {
    return this.#local(seconds)
      .toISOString()
      .slice(-13, exact ? -5 : -8);
  }

  instant(seconds) {
    return `${this.day(seconds)} ${this.clock(seconds)}`;
  }

  brief(seconds, near) {
    return this.day(seconds) === this.day(near) ? this.clock(seconds) : this.instant(seconds);
  }

  /** A date alone means the end of that day, so midnight is shown as the day that it ends. */
  due(seconds, near) {
    return this.endsDay(seconds) ? this.day(seconds - 1) : super.due(seconds, near);
  }

  endsDay(seconds) {
    return this.day(seconds - 1) !== this.day(seconds);
  }

  roundLength(least) {
    return CLOCK_STEPS.find((size) => size >= least) ?? Math.ceil(least / (7 * DAY)) * 7 * DAY;
  }

  /** With `exact`, a length of more than a day keeps its minutes. */
  duration(seconds, exact = false) {
    const minutes = Math.floor(seconds / 60); // down, as the clock shows them
    const hours = Math.floor(seconds / HOUR);
    if (seconds < 60) return `${Math.round(seconds)} s`;
    if (minutes < 60) return `${minutes} min`;
    const odd = minutes % 60 && (hours < 24 || exact) ? ` ${minutes % 60} min` : "";
    if (hours < 24) return `${hours} h${odd}`;
    return `${t("{days} d", { days: Math.floor(hours / 24) })}${hours % 24 ? ` ${hours % 24} h` : ""}${odd}`;
  }

  marks(begin, end, least) {
    const step = this.roundLength(least);
    const monday = 4 * DAY;
    const first = Math.floor((begin + this.#offset(begin) - monday) / step) * step + monday;
    const marks = [];
    for (let reading = first; ; reading += step) {
      const at = reading - this.#offset(reading - this.#offset(reading - this.epoch));
      if (at > end) return marks;
      const major = reading % DAY === 0;
      const exists = at + this.#offset(at) === reading; // not so in the hour that summer time skips
      if (at >= begin && exists) marks.push({ at, major, label: major ? this.day(at) : this.clock(at, step < 60) });
    }
  }

  toField(seconds) {
    return this.#local(seconds)
      .toISOString()
      .slice(0, this.unit === 1 ? 19 : 16);
  }

  fromField(text) {
    return this.dated ? text : (new Date(text).getTime() / 1000 - this.epoch) / this.unit;
  }
}
