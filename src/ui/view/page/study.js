// The Study page: every session's figures by condition, a plot of any one of them, and their CSV.

import { get, post } from "./api.js";
import { Chart } from "./chart.js";
import { action, byId, control, make, makeMenu, messageOf, paragraph, save } from "./dom.js";
import { Footnotes, titleOf } from "./figures.js";
import { UNKNOWN, digits, withoutFlags } from "./format.js";
import { colourNumber } from "./palette.js";

const WHOLE = "Whole session";
const MERGED = "first channel";
const PLOT_HEIGHT_PX = 300;
const LETTER_PX = 7.5;
/** The subjects stand side by side in this share of a condition's width. */
const SPREAD_SHARE = 0.16;
const MOST_IN_LEGEND = 20;

const message = byId("study-message");
const plotted = control("study-figure");
/** @type {FigureTable} */
let table = { columns: [], rows: [] };
/** @type {Map<string, boolean>} The columns that the user has shown or hidden. */
const choices = new Map();
/** The figure that the user has chosen to plot. */
let picked = "";
let visits = 0;

const nameOf = (/** @type {FigureColumn} */ { channel, name }) => `${channel}.${name}`;
const isShown = (/** @type {FigureColumn} */ column) => choices.get(nameOf(column)) ?? column.main;
const subjectOf = (/** @type {FigureRow} */ row) => row.subject || `Session ${row.session_id}`;

function chosenRows() {
  const wanted = control("study-search").value.trim().toLowerCase();
  return table.rows.filter((row) => (
    [subjectOf(row), ...Object.values(row.metadata)].some((text) => String(text).toLowerCase().includes(wanted))
  ));
}

/**
 * A line for each session, in its subject's colour. A figure with a warning is hollow.
 * @param {FigureRow[]} rows
 * @param {number} place of the figure among the columns
 */
function plot(rows, place) {
  const all = rows.flatMap((row) => {
    const { value, warning } = row.figures[place] ?? {};
    return typeof value === "number" ? [{ row, value, warning }] : [];
  });
  const parts = all.filter(({ row }) => row.condition !== null);
  const points = parts.length ? parts : all;
  if (!points.length) return paragraph("hint", rows.length ? "These sessions do not have this figure." : "");
  const conditions = [...new Set(points.map(({ row }) => row.condition))];
  const subjects = [...new Set(points.map(({ row }) => subjectOf(row)))];
  const width = byId("study-plot").clientWidth;
  const values = points.map(({ value }) => value);
  const chart = new Chart([width, PLOT_HEIGHT_PX], [-0.5, conditions.length - 0.5], values, titleOf(table.columns[place]));
  const letters = Math.floor((chart.x(1) - chart.x(0)) / LETTER_PX);
  conditions.forEach((condition, index) => {
    const name = condition ?? WHOLE;
    const label = name.length > letters ? `${name.slice(0, Math.max(letters - 1, 0))}…` : name;
    chart.add("text", { class: "category", x: chart.x(index), y: chart.foot + 20 }, label);
  });
  subjects.forEach((subject, number) => {
    const own = points.filter(({ row }) => subjectOf(row) === subject);
    const shift = ((number + 0.5) / subjects.length - 0.5) * SPREAD_SHARE;
    const across = (/** @type {FigureRow} */ row) => conditions.indexOf(row.condition) + shift;
    const stroke = colourNumber(number);
    [...new Set(own.map(({ row }) => row.session_id))].forEach((id, index) => {
      const line = own.filter(({ row }) => row.session_id === id).map(({ row, value }) => [across(row), value]);
      const name = index || subjects.length > MOST_IN_LEGEND ? "" : subject;
      chart.line(line.sort(([one], [other]) => one - other), stroke, 1.8, name);
    });
    for (const { row, value, warning } of own) {
      const link = chart.add("a", { href: `#sessions/${row.session_id}`, tabindex: -1 });
      const look = { r: 5, stroke, "stroke-width": 2, fill: warning ? "#fff" : stroke };
      chart.add("circle", { cx: chart.x(across(row)), cy: chart.y(value), ...look }, "", link);
      const about = `${subject}, ${row.condition ?? WHOLE}: ${digits(value)}`;
      chart.add("title", {}, warning ? `${about}\n${withoutFlags(warning)}` : about, link);
    }
  });
  const absent = new Set(rows.map(({ session_id }) => session_id));
  for (const { row } of points) absent.delete(row.session_id);
  const remarks = [
    points.some(({ warning }) => warning) ? "A hollow point has a warning." : "",
    absent.size ? `Not drawn, for lack of conditions or of this figure: ${absent.size} of the sessions.` : "",
  ];
  chart.element.append(paragraph("hint", remarks.join(" ")));
  return chart.element;
}

/**
 * @param {FigureColumn} column
 */
function heading(column) {
  const button = make("button", { className: "plain" }, titleOf(column), make("small", {}, column.channel));
  button.ariaPressed = String(nameOf(column) === plotted.value);
  button.onclick = () => {
    plotted.value = picked = nameOf(column);
    draw();
    byId("study-table").querySelector(/** @type {"button"} */ ("[aria-pressed=true]"))?.focus();
  };
  return make("th", {}, button);
}

/** @param {FigureRow[]} rows */
function drawTable(rows) {
  const has = (/** @type {number} */ place) => rows.some(({ figures }) => "value" in figures[place]);
  const places = table.columns.flatMap((column, place) => (isShown(column) && has(place) ? [place] : []));
  const footnotes = new Footnotes();
  const names = ["Session", "Subject", "Condition", "Analysed (s)"].map((name) => make("th", { className: "text" }, name));
  const lines = rows.map((row, index) => {
    const first = row.session_id !== rows[index - 1]?.session_id;
    const link = make("a", { href: `#sessions/${row.session_id}` }, String(row.session_id));
    const texts = [first ? link : "", first ? row.subject || UNKNOWN : "", row.condition ?? WHOLE, first ? rangeOf(row) : ""];
    const cells = places.map((place) => footnotes.cell(row.figures[place]));
    return make("tr", { className: first ? "first" : "" }, ...texts.map((text) => make("td", { className: "text" }, text)), ...cells);
  });
  const head = make("thead", {}, make("tr", {}, ...names, ...places.map((place) => heading(table.columns[place]))));
  byId("study-table").replaceChildren(make("table", { className: "numbers" }, head, make("tbody", {}, ...lines)));
  byId("study-warnings").replaceChildren(footnotes.list());
}

/** @param {FigureRow} row */
function rangeOf({ from_s, to_s }) {
  return typeof from_s !== "number" || typeof to_s !== "number" ? UNKNOWN : `${Math.max(0, from_s).toFixed(0)}–${to_s.toFixed(0)}`;
}

function draw() {
  if (byId("study").hidden) return;
  const rows = chosenRows();
  byId("study-plot").replaceChildren(plot(rows, table.columns.findIndex((one) => nameOf(one) === plotted.value)));
  drawTable(rows);
}

function offerFigures() {
  const channels = [...new Set(table.columns.map(({ channel }) => channel))];
  const of = (/** @type {string} */ name) => table.columns.filter(({ channel }) => channel === name);
  plotted.replaceChildren(...channels.map((label) => make("optgroup", { label }, ...of(label).map((column) => (
    make("option", { value: nameOf(column) }, `${titleOf(column)} · ${label}`)
  )))));
  const first = table.columns.find((one) => nameOf(one) === picked) ?? table.columns.find(({ main }) => main);
  if (first) plotted.value = nameOf(first);
  byId("study-columns").replaceChildren(...channels.flatMap((name) => [make("h3", {}, name), ...of(name).map((column) => {
    const input = make("input", { type: "checkbox", value: nameOf(column), checked: isShown(column) });
    input.onchange = () => {
      choices.set(input.value, input.checked);
      draw();
    };
    return make("label", {}, input, titleOf(column));
  })]));
}

/**
 * Sessions from different sources name their channels differently. Where no one column covers a
 * figure, another is put before them, with each session's first channel that has it in that unit.
 * @param {FigureTable} stored
 * @returns {FigureTable}
 */
function withMerged({ columns, rows }) {
  const wholes = new Map(rows.filter(({ condition }) => condition === null).map((row) => [row.session_id, row.figures]));
  const kindOf = (/** @type {FigureColumn} */ { name, unit }) => `${name} ${unit}`;
  const merged = [...new Set(columns.map(kindOf))].flatMap((kind) => {
    const places = columns.flatMap((column, place) => (kindOf(column) === kind ? [place] : []));
    const firsts = new Map([...wholes].map(([id, figures]) => [id, places.find((place) => "value" in figures[place])]));
    if (new Set([...firsts.values()].filter((place) => place !== undefined)).size < 2) return [];
    const column = { ...columns[places[0]], channel: MERGED, name: kind, main: places.some((place) => columns[place].main) };
    for (const place of places) columns[place].main = false;
    return [{ column, firsts }];
  });
  return {
    columns: [...merged.map(({ column }) => column), ...columns],
    rows: rows.map((row) => (
      { ...row, figures: [...merged.map(({ firsts }) => row.figures[firsts.get(row.session_id) ?? -1] ?? {}), ...row.figures] }
    )),
  };
}

async function load() {
  table = withMerged(await get("study"));
  offerFigures();
  draw();
  return table.rows.filter((row) => row.needs_analysis).map((row) => row.session_id);
}

/** Shows what there is, and then analyses the sessions that need it, for as long as the page is open. */
export async function showStudy() {
  const visit = ++visits;
  const failures = [];
  try {
    const waiting = await load();
    for (const [index, id] of waiting.entries()) {
      if (visit !== visits || byId("study").hidden) return;
      message.replaceChildren(paragraph("", `Analysing session ${id}, ${index + 1} of ${waiting.length}…`));
      const failure = await post(`sessions/${id}/analyze`).then(() => "", messageOf);
      if (failure) failures.push(paragraph("error", `Session ${id}: ${failure}`));
    }
    if (waiting.length) await load();
    if (!table.rows.length) failures.push(paragraph("", "No session yet. Record one under Live, or import one under Sessions."));
  } catch (error) {
    failures.push(paragraph("error", messageOf(error)));
  }
  message.replaceChildren(...failures);
}

makeMenu(byId("study-columns"));
plotted.addEventListener("change", () => {
  picked = plotted.value;
  draw();
});
byId("study-search").addEventListener("input", draw);
addEventListener("resize", draw);
byId("study-csv").addEventListener("click", action(byId("study-csv"), message, async () => {
  const sessions = [...new Set(chosenRows().map(({ session_id }) => session_id))];
  if (!sessions.length) throw new Error("No session is chosen.");
  await save(await post("study", { sessions }), "study.csv");
}));
