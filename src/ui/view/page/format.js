// Numbers, times and the daemon's names, in words for people.

export const UNKNOWN = "–";

/** @param {number} value */
const twoDigits = (value) => String(value).padStart(2, "0");

/**
 * As m:ss or h:mm:ss.
 * @param {number} seconds
 */
export function clock(seconds, decimals = 0) {
  const [whole, fraction] = Math.abs(seconds).toFixed(decimals).split(".");
  const minutes = Math.floor(Number(whole) / 60);
  const hours = Math.floor(minutes / 60);
  const sign = Number(seconds.toFixed(decimals)) < 0 ? "−" : "";
  const start = hours ? `${hours}:${twoDigits(minutes % 60)}` : minutes;
  return `${sign}${start}:${twoDigits(Number(whole) % 60)}${fraction ? `.${fraction}` : ""}`;
}

/** @param {number | null} seconds */
export function length(seconds) {
  if (seconds === null) return UNKNOWN;
  if (seconds < 600) return `${Number(seconds.toFixed(1))} s`;
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  return minutes < 60 ? `${minutes} min ${whole % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * In the browser's time zone. A time without a zone, as an imported file has, stays as it is.
 * @param {string | null} iso
 */
export function date(iso) {
  const at = new Date(iso ?? NaN);
  if (Number.isNaN(at.getTime())) return iso ?? UNKNOWN;
  const day = `${at.getFullYear()}-${twoDigits(at.getMonth() + 1)}-${twoDigits(at.getDate())}`;
  return `${day} ${twoDigits(at.getHours())}:${twoDigits(at.getMinutes())}`;
}

/**
 * To so many significant digits, but with every digit before the point. A count stays whole.
 * @param {number | null | undefined} value
 */
export function digits(value, count = 3) {
  if (typeof value !== "number") return UNKNOWN;
  const whole = Number.isInteger(value) || Math.abs(value) >= 10 ** (count - 1);
  return (whole ? String(Math.round(value)) : value.toPrecision(count).replace(/^(.*)e\+.*/, () => value.toFixed(0)))
    .replace(/^-/, "−");
}

/** @param {number} seconds between two moments */
export function interval(seconds) {
  return Math.abs(seconds) < 10 ? `${digits(Math.round(seconds * 1e4) / 10)} ms` : `${seconds.toFixed(2)} s`;
}

/**
 * Reads 90, 1:30, 5m or 1h30m. Null for an empty text.
 * @param {string} text
 */
export function secondsIn(text) {
  const number = String.raw`(\d+(?:\.\d+)?)`;
  const pattern = text.includes(":")
    ? String.raw`^(?:(\d+):)?(\d+):${number}$`
    : String.raw`^(?:${number}\s*h)?\s*(?:${number}\s*m(?:in)?)?\s*(?:${number}\s*s?)?$`;
  const [all, ...parts] = new RegExp(pattern).exec(text.trim()) ?? [];
  if (all === undefined) throw new Error(`"${text}" is no time. Write it as 90, 1:30 or 5m.`);
  return all ? parts.reduce((sum, part) => 60 * sum + Number(part ?? 0), 0) : null;
}

/**
 * Messages are written for the command line too. Here an option that has a field is called by that
 * field's name, and a clause about any other option is left out.
 * @param {string} text
 * @param {Record<string, string>} fields by option
 */
export function withoutFlags(text, fields = {}) {
  const flag = /(?<![\w-])--([a-z][a-z-]*)/g;
  const clauses = text.replace(flag, (all, name) => (name in fields ? `“${fields[name]}”` : all)).split("; ");
  return clauses.filter((clause, index) => !index || !clause.match(flag)).join("; ").replace(flag, "“$1”");
}

/**
 * `no_finger` becomes "No finger".
 * @param {string} name
 */
export function words(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/**
 * Begins with a capital, unless the first word is a program's, a channel's or a file's name.
 * @param {string} text
 */
export function sentence(text) {
  return text.replace(/^(?!bcg)[a-z](?=[a-z]*( |$))/, (first) => first.toUpperCase());
}

/**
 * `la,v1` becomes "LA, V1".
 * @param {string} detail of a loose lead
 */
export function electrodes(detail) {
  return detail.toUpperCase().replaceAll(",", ", ");
}

/** @param {SessionEvent} event */
export function eventText({ kind, device, detail }) {
  if (detail && kind === "annotation") return detail;
  const where = device ? ` (${device})` : "";
  if (!detail) return words(kind) + where;
  if (kind === "gesture") return words(detail) + where;
  const unit = kind === "loss" && /^\d+$/.test(detail) ? " samples" : "";
  return `${words(kind)}${where}: ${kind === "lead_off" ? electrodes(detail) : detail}${unit}`;
}

/** @param {Session} session */
export function sessionState({ state, source, analyzed, qc }) {
  const check = qc && `check ${qc}ed`;
  const parts = [words(state), source === "live" ? "" : source, analyzed ? "analysed" : "", check];
  return parts.filter(Boolean).join(", ");
}
