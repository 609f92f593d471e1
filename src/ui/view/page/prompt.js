// The plan of a recording: what the person should do now, for how long, and what comes next.

import { byId, setText } from "./dom.js";
import { clock, sentence } from "./format.js";

/** The next condition is announced this long before it begins. */
const SOON_S = 5;
const TONE_HZ = 880;
const TONE_S = 0.15;

/** @type {AudioContext | null} */
let audio = null;
let lastStep = 0;

/** Only the page that started the recording sounds: a browser allows it after a click or a key. */
export function allowTone() {
  audio ??= new AudioContext();
}

function sound() {
  if (!audio) return;
  const tone = new OscillatorNode(audio, { frequency: TONE_HZ });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + TONE_S);
}

/** @param {PlanStep | null} plan */
export function showPrompt(plan) {
  if ((plan?.step ?? 0) !== lastStep) sound();
  lastStep = plan?.step ?? 0;
  byId("prompt").hidden = !plan;
  if (!plan) return;
  const soon = plan.left_s <= SOON_S;
  const named = plan.prompt && plan.prompt !== plan.condition ? `: ${plan.condition}` : "";
  byId("prompt").classList.toggle("soon", soon);
  setText(byId("prompt-step"), `Step ${plan.step} of ${plan.steps}${named}`);
  setText(byId("prompt-now"), sentence(plan.prompt || plan.condition));
  setText(byId("prompt-next"), plan.next ? `${soon ? "Get ready" : "Next"}: ${plan.next}` : "Then the end");
  setText(byId("prompt-left"), clock(Math.ceil(Math.max(0, plan.left_s))));
}
