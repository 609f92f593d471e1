// Shows the page that the address names: #live, #sessions, #sessions/ID, #sessions/ID/report or #study.

import { showList } from "./list.js";
import { poll } from "./live.js";
import { showReport, showSession } from "./session.js";
import { showStudy } from "./study.js";

function route() {
  const [, part = "live", id, report] = /^#(sessions|study)(?:\/(\d+)(\/report)?)?$/.exec(location.hash) ?? [];
  const page = report ? "report" : id ? "session" : part;
  for (const main of document.querySelectorAll("main")) main.hidden = main.id !== page;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.id === `to-${part}` ? "page" : null;
  if (page === "sessions") showList();
  if (page === "session") showSession(Number(id));
  if (page === "report") showReport(Number(id));
  if (page === "study") showStudy();
}

addEventListener("hashchange", route);
route();
poll();
