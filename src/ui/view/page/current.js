// The session that is open, and the changes to it. Changes run one at a time, each followed by a
// fresh description of the session, and by a new analysis where that takes only a moment.

import { get, post } from "./api.js";
import { byId, messageOf, paragraph } from "./dom.js";

/** An hour of the station takes about 3 s to analyse. */
const ANALYSED_AT_ONCE_S = 3600;

/** @type {{id: number, detail: SessionDetail | null}} */
export const current = { id: 0, detail: null };
/** @type {((detail: SessionDetail | null) => void)[]} */
const listeners = [];
/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/** @param {(detail: SessionDetail | null) => void} listener null while another session is loading */
export function onSession(listener) {
  listeners.push(listener);
}

/** @param {SessionDetail | null} detail */
function announce(detail) {
  current.detail = detail;
  for (const listener of listeners) listener(detail);
}

/** @param {string} text */
export function say(text, tone = "") {
  byId("session-message").replaceChildren(text && paragraph(tone, text));
}

/** @param {unknown} error */
export function complain(error) {
  say(messageOf(error), "error");
}

/** @param {number} id */
async function reload(id) {
  /** @type {SessionDetail} */
  const detail = await get(`sessions/${id}`);
  if (id === current.id) announce(detail);
  return detail;
}

/** @param {number} id */
export function open(id) {
  const other = id !== current.id;
  current.id = id;
  if (other) announce(null);
  say("");
  reload(id).catch(complain);
}

/**
 * @template T
 * @param {(id: number) => Promise<T>} work
 */
function inTurn(work) {
  const { id } = current;
  const result = queue.then(() => work(id));
  queue = result.catch(() => {});
  return result;
}

/**
 * @param {number} id
 * @param {object} body
 */
async function runAnalysis(id, body) {
  byId("results").ariaBusy = "true";
  await post(`sessions/${id}/analyze`, body).then(() => reload(id)).finally(() => (byId("results").ariaBusy = "false"));
}

/** @param {Record<string, string | true | string[]>} [options] without them, the earlier ones hold */
export async function analyze(options) {
  say("Analysing…");
  await inTurn((id) => runAnalysis(id, { options })).finally(() => say(""));
}

/** Of several corrections in a row, only the last is followed by an analysis. */
async function refresh(/** @type {number} */ id) {
  const { session, analysis } = current.detail ?? {};
  const outdated = id === current.id && analysis && !session?.current && session?.state !== "recording";
  if (outdated && (session?.duration ?? 0) <= ANALYSED_AT_ONCE_S) await runAnalysis(id, {});
}

/**
 * @param {"correct" | "undo"} route
 * @param {object} body
 * @param {string} done
 */
async function change(route, body, done) {
  await inTurn(async (id) => {
    await post(`sessions/${id}/${route}`, body);
    await reload(id);
  });
  say(done);
  inTurn(refresh).catch(complain);
}

/**
 * @param {string} done what to say then
 * @param {Correction[]} corrections
 */
export async function correct(done, ...corrections) {
  if (corrections.length) await change("correct", { corrections }, done);
}

/** @param {number} [number] without it, the last that is in force */
export function undo(number) {
  const inForce = current.detail?.corrections.filter(({ undone_at }) => !undone_at) ?? [];
  const words = inForce.find((one) => one.number === number)?.words;
  return change("undo", { number }, words ? `Undone: ${words}.` : "The last correction is undone.");
}
