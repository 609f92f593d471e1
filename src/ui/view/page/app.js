// Shows the page that the address names: #live, #sessions, #sessions/ID or #sessions/ID/report.

import { byId } from "./dom.js";
import { showList } from "./list.js";
import { startLive } from "./live.js";
import { showReport, showSession } from "./session.js";

function route() {
  const [stored, id, report] = /^#sessions(?:\/(\d+)(\/report)?)?$/.exec(location.hash) ?? [];
  const page = report ? "report" : id ? "session" : stored ? "sessions" : "live";
  for (const main of document.querySelectorAll("main")) main.hidden = main.id !== page;
  byId("to-live").ariaCurrent = stored ? null : "page";
  byId("to-sessions").ariaCurrent = stored ? "page" : null;
  if (page === "sessions") showList();
  if (page === "session") showSession(Number(id));
  if (page === "report") showReport(Number(id));
}

addEventListener("hashchange", route);
route();
startLive();
