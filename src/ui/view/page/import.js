// Imports files from the user's computer, one session after the other.

import { upload } from "./api.js";
import { ask } from "./dialog.js";
import { make, paragraph } from "./dom.js";
import { sentence, withoutFlags } from "./format.js";

/** @param {string[]} names */
const oneOf = (...names) => [["", "As recognised"], ...names.map((name) => [name])];

/** @type {import("./dialog.js").Field[]} Each is the option of `bcg import` of that name. */
const HINTS = [
  { name: "rate", label: "Rate (Hz)" },
  { name: "time-column", label: "Time column", placeholder: "a name, a number, or none" },
  { name: "time-unit", label: "Time unit", choices: oneOf("s", "ms", "us", "ns", "min", "h", "days") },
  { name: "header", label: "Line with the names", placeholder: "a number, yes or none" },
  { name: "delimiter", label: "Delimiter", choices: oneOf("comma", "semicolon", "tab", "space") },
  { name: "decimal", label: "Decimal sign", choices: oneOf("point", "comma") },
  { name: "date-order", label: "Order in a date", choices: oneOf("dmy", "mdy") },
  { name: "select", label: "Sheet, variable or stream" },
  { name: "encoding", label: "Encoding", choices: oneOf("utf-8", "utf-16", "windows-1252") },
  { name: "skip", label: "Lines to skip" },
  { name: "card-format", label: "A card's format", choices: oneOf("electrode", "analog-lead", "digital-lead") },
  { name: "recording", label: "A card's recording", placeholder: "all" },
  { name: "gain", label: "A card's gain", choices: oneOf("1.4", "2.1", "2.8", "4.2") },
];
const LABELS = Object.fromEntries(HINTS.map(({ name, label }) => [name, label]));

/**
 * A WFDB record is a header and the files of the same name. Any other file stands alone.
 * @param {File[]} files
 */
function recordings(files) {
  const headers = files.filter(({ name }) => name.endsWith(".hea"));
  const belongs = (/** @type {File} */ file, /** @type {File} */ header) => (
    file !== header && file.name.startsWith(header.name.slice(0, -"hea".length))
  );
  return files
    .filter((file) => !headers.some((header) => belongs(file, header)))
    .map((first) => [first, ...(headers.includes(first) ? files.filter((file) => belongs(file, first)) : [])]);
}

/**
 * @param {File[]} files
 * @param {object} options
 */
async function send(files, options) {
  const query = { files: JSON.stringify(files.map(({ name, size }) => ({ name, size }))), options: JSON.stringify(options) };
  /** @type {{sessions: number[], log: string}} */
  const { sessions, log } = await upload("import", query, new Blob(files));
  const links = sessions.flatMap((id) => [" ", make("a", { href: `#sessions/${id}` }, `session ${id}`)]);
  return [paragraph("good", `Imported ${files[0].name}:`, ...links), ...logOf(log)];
}

/**
 * What a command said on standard error.
 * @param {string} log
 */
export function logOf(log) {
  return log.split("\n").filter(Boolean).map((line) => {
    const [, warning, text] = /^(?:bcg[a-z ]*: )?(warning: )?(.*)/.exec(line) ?? [];
    return paragraph(warning ? "warning" : "hint", sentence(withoutFlags(text, LABELS)));
  });
}

/**
 * A file that is refused keeps the dialog open, for another try with a hint.
 * @param {File[]} files
 * @param {(said: Node[]) => void} onImported
 */
export function importFiles(files, onImported) {
  const waiting = recordings(files);
  if (!waiting.length) return;
  const state = paragraph("wide hint", waiting.map(([{ name }]) => name).join(", "));
  const more = make("button", { type: "button", className: "plain wide", onclick: () => showHints(true) }, "How to read it…");
  const run = async (/** @type {import("./dialog.js").Values} */ values) => {
    const options = Object.fromEntries(Object.entries({ ...values, marks: Boolean(values.marks) }).filter(([, value]) => value));
    for (; waiting.length; waiting.shift()) {
      state.textContent = `Importing ${waiting[0][0].name}…`;
      onImported(await send(waiting[0], options).catch((error) => {
        state.textContent = `Not imported yet: ${waiting.map(([{ name }]) => name).join(", ")}`;
        if (HINTS.some(({ name }) => error.message.includes(`--${name}`))) showHints(true);
        throw new Error(withoutFlags(error.message, LABELS));
      }));
    }
  };
  const fields = [
    { name: "subject", label: "Subject", placeholder: "the file's own" },
    { name: "note", label: "Note" },
    { name: "marks", label: "Its annotations begin conditions", value: false },
  ];
  const form = ask("Import", [state, ...fields, more, ...HINTS], { label: "Import", run });
  const showHints = (/** @type {boolean} */ shown) => {
    more.hidden = shown;
    for (const { name } of HINTS) form[name].parentElement.hidden = !shown;
  };
  showHints(false);
}
