// A session's results: the averaged BCG, the figures by condition, and the analysis's settings.

import { get } from "./api.js";
import { Chart } from "./chart.js";
import { analyze, complain, current, onSession } from "./current.js";
import { ask } from "./dialog.js";
import { action, byId, make, paragraph } from "./dom.js";
import { chooseJ } from "./edit.js";
import { Footnotes, titleOf } from "./figures.js";
import { sentence, withoutFlags } from "./format.js";
import { colourNumber } from "./palette.js";

/** @type {[number, number]} */
const AVERAGE_PX = [380, 170];
const INK = "#1f2d38";
const NAMED_BELOW = ["I", "K", "M", "AO", "AC"];
const TRIGGERS = new Map([["ecg", "the R peak"], ["pleth", "the pleth's peak"]]);
/** The fields of the settings, by option of `bcg analyze`. */
const SETTINGS = {
  from: "From (s)", to: "To (s)", ecg: "ECG", pleth: "Pleth", resp: "Breathing", trigger: "Average on",
  before: "Window before (s)", after: "Window after (s)", "pressure-slope": "Pressure slope (mmHg s/m)",
  "arm-length": "Arm length (m)", "pressure-offset": "Pressure offset (mmHg)",
};

let showsAll = false;

/**
 * @param {FigureTable} table
 * @param {Footnotes} footnotes
 */
function figureTable({ columns, rows }, footnotes) {
  const places = columns.flatMap(({ main }, place) => (main || showsAll ? [place] : []));
  const channels = [...new Set(places.map((place) => columns[place].channel))];
  const lines = channels.flatMap((channel) => [
    make("tr", {}, make("th", { colSpan: rows.length + 1 }, channel)),
    ...places.filter((place) => columns[place].channel === channel).map((place) => (
      make("tr", {}, make("td", { className: "text" }, titleOf(columns[place])), ...rows.map(({ figures }) => footnotes.cell(figures[place])))
    )),
  ]);
  const names = rows.map(({ condition }) => make("th", {}, condition ?? "Whole"));
  const head = make("thead", { hidden: rows.length < 2 }, make("tr", {}, make("th", {}), ...names));
  return make("div", { className: "scroll" }, make("table", { className: "numbers" }, head, make("tbody", {}, ...lines)));
}

/**
 * @param {HTMLElement} box
 * @param {SessionDetail} detail
 * @param {string} channel
 */
async function drawAverage(box, { session, channels, analysis, marks }, channel) {
  /** @type {Average} */
  const { lines, waves } = await get(`sessions/${session.id}/average`, { channel });
  const [whole] = lines;
  if (!whole.t.length) return;
  const unit = channels.find((one) => one.channel === channel)?.unit ?? "";
  const chart = new Chart(AVERAGE_PX, [whole.t[0], whole.t.at(-1) ?? 1], lines.flatMap(({ mean }) => mean), unit);
  chart.numberAxis(`Time from ${TRIGGERS.get(analysis?.trigger ?? "") ?? "J"} (s)`);
  const names = [...new Set(marks.filter(({ point }) => !point).map(({ text }) => text))];
  for (const { condition, t, mean } of lines.filter((line) => line.t.length)) {
    const colour = condition === null ? INK : colourNumber(Math.max(0, names.indexOf(condition)));
    chart.line(t.map((time, index) => [time, mean[index]]), colour, condition === null ? 2 : 1.2, condition ?? "Whole");
  }
  for (const { wave, t, mean } of waves) {
    chart.add("circle", { cx: chart.x(t), cy: chart.y(mean), r: 2.5, fill: INK });
    chart.add("text", { class: "wave", x: chart.x(t), y: chart.y(mean) + (NAMED_BELOW.includes(wave) ? 14 : -6) }, wave);
  }
  chart.legend.hidden = lines.length < 2;
  chart.svg.onclick = (event) => chooseJ(channel, chart.valueAt(event));
  const onclick = () => chooseJ(channel, waves.find(({ wave }) => wave === "J")?.t ?? 0);
  const button = make("button", { className: "plain end", title: "Or click its peak", onclick }, "Choose J…");
  box.replaceChildren(make("div", { className: "buttons" }, make("h3", {}, `Average of ${channel}`), button), chart.element);
}

/** @param {SessionDetail} detail */
function introduction({ session, analysis }) {
  if (session.qc) {
    const verdict = `The amplifier check ${session.qc}ed. Report shows the calibration record.`;
    return [paragraph(session.qc === "pass" ? "good" : "warning", verdict)];
  }
  if (!analysis) return [paragraph("hint", "Not analysed yet.")];
  const [from, to] = [Math.max(0, analysis.from_s ?? 0), analysis.to_s ?? 0].map((t) => t.toFixed(1));
  const range = paragraph("hint", `Analysed from ${from} to ${to} s.`);
  const why = session.analyzed ? "an earlier version made this analysis, without warnings" : "the session has changed since this analysis";
  return session.current ? [range] : [paragraph("notice", `Outdated: ${why}. Press Analyse.`), range];
}

/** @param {SessionDetail | null} detail */
function showResults(detail) {
  byId("results").replaceChildren();
  if (!detail) return;
  const { table, notes, results } = detail;
  const footnotes = new Footnotes();
  const hasMain = table.columns.some(({ main }) => main);
  showsAll ||= table.columns.length > 0 && !hasMain;
  const more = make("button", { id: "all-figures", className: "plain" }, showsAll ? "Only the main figures" : "All figures");
  more.hidden = !hasMain;
  more.onclick = () => {
    showsAll = !showsAll;
    showResults(detail);
    byId("all-figures").focus();
  };
  const averages = results.filter(({ name }) => name === "averaged_beats").map(({ channel }) => {
    const box = make("div", {});
    drawAverage(box, detail, channel ?? "").catch(complain);
    return box;
  });
  const remarks = notes.map(({ channel, note }) => (
    paragraph("hint", channel ? `${channel}: ${withoutFlags(note, SETTINGS)}` : sentence(withoutFlags(note, SETTINGS)))
  ));
  byId("results").append(
    ...introduction(detail), figureTable(table, footnotes), footnotes.list(), more, ...averages,
    ...(notes.length ? [make("h3", {}, "Notes"), ...remarks] : []),
  );
}

function editSettings() {
  if (!current.detail) return;
  const { channels, options } = current.detail;
  const automatic = ["", "Automatic"];
  const names = [automatic, ...channels.map(({ channel }) => [channel])];
  /** @type {Record<string, string[][]>} */
  const choices = { ecg: names, pleth: names, resp: names, trigger: [automatic, ["ecg", "The ECG"], ["pleth", "The pleth"], ["bcg", "The BCG itself"]] };
  const fields = Object.entries(SETTINGS).map(([name, label]) => (
    { name, label, value: String(options[name] ?? ""), choices: choices[name], placeholder: "automatic" }
  ));
  const polarity = {
    name: "polarity",
    label: "BCG polarity",
    value: ["invert", "upright"].find((name) => options[name]),
    choices: [automatic, ["upright", "Upright"], ["invert", "Upside down"]],
  };
  const advice = "Every channel of kind BCG or EMG is analysed. Click a trace's name to change its kind.";
  ask("Settings of the analysis", [...fields, polarity, advice], {
    label: "Analyse",
    run: ({ polarity: way, ...values }) => {
      const flags = { invert: way === "invert" || "", upright: way === "upright" || "" };
      const all = Object.entries({ ...options, ...values, ...flags }).filter(([, value]) => value !== "");
      const texts = all.map(([name, value]) => [name, typeof value === "number" ? String(value) : value]);
      return analyze(Object.fromEntries(texts)).catch((error) => {
        throw new Error(withoutFlags(error.message, SETTINGS));
      });
    },
  });
}

onSession(showResults);
byId("analyze").addEventListener("click", action(byId("analyze"), byId("session-message"), () => analyze()));
byId("analysis-settings").addEventListener("click", editSettings);
