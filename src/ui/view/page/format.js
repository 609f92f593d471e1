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
 * To three significant digits, but with every digit before the point.
 * @param {number | null} value
 * @param {string | null} unit
 */
export function quantity(value, unit) {
  if (value === null) return UNKNOWN;
  const rounded = Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3));
  return `${rounded} ${unit ?? ""}`.trim();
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
  if (detail && (kind === "mark" || kind === "annotation")) return detail;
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
