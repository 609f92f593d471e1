// The dialogs that correct a session: its details, a mark, a channel, J, and its deletion.

import { post } from "./api.js";
import { correct, current } from "./current.js";
import { ask, numberIn } from "./dialog.js";
import { make } from "./dom.js";
import { date, length, secondsIn } from "./format.js";

const KINDS = ["ecg", "bcg", "pleth", "resp", "emg", "other"];

/** @param {string} text lines of key=value */
function metadataIn(text) {
  return new Map(text.split("\n").filter((line) => line.trim()).map((line) => {
    const [, key, value] = /^([^=]+)=(.*)$/.exec(line) ?? [];
    if (!key) throw new Error(`Write "${line}" as key=value.`);
    return [key.trim(), value.trim()];
  }));
}

/** @param {SessionDetail} detail */
export function editDetails({ session }) {
  // A value of several lines cannot be written here, and stays as it is.
  const own = Object.entries(session.metadata ?? {}).filter((pair) => !pair.join().includes("\n"));
  const value = own.map((pair) => pair.join("=")).join("\n");
  const before = metadataIn(value);
  const fields = [
    { name: "subject", label: "Subject", value: session.subject, wide: true },
    { name: "note", label: "Note", value: session.note, lines: 3 },
    { name: "metadata", label: "Metadata, a key=value a line", value, lines: 4, placeholder: "group=control" },
  ];
  ask(`Session ${session.id}`, fields, {
    label: "Save",
    run: (values) => {
      const after = metadataIn(values.metadata);
      const keys = [...new Set([...before.keys(), ...after.keys()])].filter((key) => before.get(key) !== after.get(key));
      const texts = /** @type {const} */ (["subject", "note"]).filter((what) => values[what] !== (session[what] ?? "").trim());
      return correct(
        "Saved.",
        ...texts.map((what) => ({ what, text: values[what] || null })),
        ...keys.map((key) => ({ what: "metadata", key, text: after.get(key) ?? null })),
      );
    },
  });
}

/**
 * @param {number} t
 * @param {Mark} [old] the mark to change; without it a new one is made
 */
export function editMark(t, old) {
  const shown = String(Number(Math.max(t, 0).toFixed(3)));
  const names = new Set(current.detail?.marks.map(({ text }) => text));
  const known = make("datalist", { id: "known-marks" }, ...[...names].map((value) => make("option", { value })));
  const fields = [
    { name: "text", label: "Text", value: old?.text },
    { name: "t", label: "Time (s)", value: shown },
    { name: "point", label: "Just a point: begins no condition", value: Boolean(old?.point) },
  ];
  const save = (/** @type {import("./dialog.js").Values} */ values) => {
    const at = values.t === shown ? Math.max(t, 0) : secondsIn(values.t);
    if (!values.text || at === null) throw new Error("A mark needs a text and a time.");
    return correct("The mark is saved.", { what: old ? "change_mark" : "add_mark", mark: old?.mark, t: at, text: values.text, point: Boolean(values.point) });
  };
  const remove = { label: "Remove", run: () => correct("The mark is removed.", { what: "remove_mark", mark: old?.mark }) };
  const form = ask(old ? "Change the mark" : "New mark", [...fields, known], { label: "Save", run: save }, ...(old ? [remove] : []));
  form.text.setAttribute("list", known.id);
}

/**
 * A trace's display, and where it is a stored channel, that channel's corrections.
 * @param {Channel} trace
 * @param {import("./display.js").Display} display
 */
export function editChannel(trace, display) {
  const stored = current.detail?.channels.find(({ channel }) => channel === trace.channel);
  const kinds = [...new Set([stored?.kind ?? "other", ...KINDS])].map((kind) => [kind]);
  const inversions = current.detail?.corrections.filter((one) => (
    one.what === "invert" && one.channel === trace.channel && !one.undone_at
  ));
  const inverted = (inversions?.length ?? 0) % 2 === 1;
  const oldScale = (stored?.scale ?? 1) * (inverted ? -1 : 1);
  const delayField = { name: "delay", label: "Delay (ms)", value: stored?.delay_ms ?? 0 };
  const own = [
    { name: "kind", label: "Kind", choices: kinds },
    delayField,
    { name: "scale", label: "Units for each raw step", value: oldScale },
    { name: "unit", label: "Unit", value: stored?.unit },
    { name: "invert", label: "Turned upside down", value: inverted },
  ];
  // A derived lead has only the delay of its electrodes, which go together.
  const electrode = current.detail?.channels.find((one) => one.electrode && one.device === stored?.device);
  const corrections = stored && (electrode || !stored.derived) ? [
    make("h3", { className: "wide" }, "Correct the channel"),
    "This changes the results and the exports. The raw samples stay, and it can be undone.",
    ...(stored.derived ? [delayField] : own),
  ] : [];
  const channel = (stored?.derived && electrode?.channel) || trace.channel;
  ask(trace.channel, [...display.fields(trace), ...corrections], {
    label: "Apply",
    run: (values) => {
      display.apply(trace, values);
      if (!stored || !corrections.length) return undefined;
      const delay = numberIn(values.delay, "The delay") ?? 0;
      const scale = numberIn(values.scale ?? "", "The scale") ?? oldScale;
      const turned = !stored.derived && Boolean(values.invert) !== inverted;
      const changes = [
        !stored.derived && values.kind !== kinds[0][0] && { what: "kind", text: values.kind },
        !stored.derived && values.unit !== (stored.unit ?? "") && { what: "unit", text: values.unit },
        turned && { what: "invert" },
        scale !== oldScale && { what: "scale", value: scale },
        delay !== delayField.value && { what: "delay", value: delay },
      ];
      if (turned || scale !== oldScale) display.ranges.delete(trace.channel);
      return correct("The channel is corrected.", ...changes.flatMap((one) => (one ? [{ ...one, channel }] : [])));
    },
  });
}

/**
 * @param {string} channel
 * @param {number} t from the trigger of the average
 */
export function chooseJ(channel, t) {
  const advice = "The analysis takes the peak nearest to this time for J, in the average and in each beat.";
  ask(`Choose J in ${channel}`, [{ name: "ms", label: "Time of J in the average (ms)", value: Math.round(1000 * t) }, advice], {
    label: "Choose",
    run: ({ ms }) => {
      const value = numberIn(ms, "The time");
      if (value === null) throw new Error("Give the time of J.");
      return correct("J is chosen.", { what: "choose_j", channel, value: value / 1000 });
    },
  });
}

/**
 * @param {Session} session
 * @param {() => void} onDeleted
 */
export function deleteSession({ id, subject, started_at, duration }, onDeleted) {
  const about = [subject, started_at && date(started_at), length(duration)].filter(Boolean).join(", ");
  ask(`Delete session ${id}?`, [`${about}.`, "Its samples and results are removed for good. This cannot be undone."], {
    label: "Delete for good",
    tone: "danger",
    run: () => post(`sessions/${id}/delete`).then(onDeleted),
  });
}
