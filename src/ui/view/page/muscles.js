// The trace that follows each analysed EMG: its sliding amplitudes, on an axis of their own.

import { get } from "./api.js";

/** The amplitudes come at least this often, so a line reaches the edges of the view. */
const MARGIN_S = 0.5;

/**
 * A session's channels, with such a trace after each EMG.
 * @param {SessionDetail} detail
 * @returns {Channel[]}
 */
export function withMuscles({ channels, results }) {
  return channels.flatMap((one) => {
    const own = results.filter(({ channel }) => channel === one.channel);
    if (!own.some(({ name }) => name === "rest_level")) return [one];
    const onset = own.find(({ name }) => name === "onset_rms")?.value ?? null;
    return [one, { ...one, channel: `${one.channel} (RMS)`, muscle: { channel: one.channel, onset } }];
  });
}

/**
 * The RMS, and the average rectified value.
 * @param {number} id of the session
 * @param {string} channel
 * @param {Span} span
 * @param {number} pixels
 * @returns {Promise<Point[][]>}
 */
export async function fetchAmplitudes(id, channel, [from, to], pixels) {
  const query = { channel, from: from - MARGIN_S, to: to + MARGIN_S, pixels };
  /** @type {Amplitudes} */
  const { t, rms, arv } = await get(`sessions/${id}/emg`, query);
  return [rms, arv].map((values) => t.map((time, index) => [time, values[index]]));
}
