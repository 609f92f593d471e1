// The display filter of the live traces: second-order sections run forwards and backwards, like the
// server's, so that nothing moves in time.

const MAINS_HZ = [50, 60];
const NOTCH_Q = 12;
/** A corner above this share of the rate is left open. */
const HIGHEST_SHARE = 0.45;

/**
 * One section, as in Bristow-Johnson's Audio EQ Cookbook. Each pass starts at rest on its first value,
 * but a high-pass's second on zero, since the newest sample may be the top of a wave.
 * @param {number[]} values changed in place
 * @param {"high" | "low" | "notch"} type
 * @param {number} share of the rate
 */
function section(values, type, share) {
  if (!(share > 0 && share < HIGHEST_SHARE)) return;
  const cos = Math.cos(2 * Math.PI * share);
  const alpha = Math.sin(2 * Math.PI * share) / (2 * (type === "notch" ? NOTCH_Q : Math.SQRT1_2));
  const tops = { high: [(1 + cos) / 2, -1 - cos], low: [(1 - cos) / 2, 1 - cos], notch: [1, -2 * cos] };
  const [b0, b1, a1, a2] = [...tops[type], -2 * cos, 1 - alpha].map((term) => term / (1 + alpha));
  for (let pass = 0; pass < 2; pass++) {
    let x1 = type === "high" && pass ? 0 : values[0];
    let x2 = x1;
    let y1 = type === "high" ? 0 : values[0];
    let y2 = y1;
    for (let at = 0; at < values.length; at++) {
      const x = values[at];
      values[at] = b0 * (x + x2) + b1 * x1 - a1 * y1 - a2 * y2;
      x2 = x1;
      x1 = x;
      y2 = y1;
      y1 = values[at];
    }
    values.reverse();
  }
}

/**
 * Filters each run between gaps on its own.
 * @param {number[]} t
 * @param {number[]} values
 * @param {number} gapS
 * @param {Filter} filter
 */
export function filtered(t, values, gapS, { high_pass, low_pass, notch }) {
  if (!high_pass && !low_pass && !notch) return values;
  /** @type {number[][]} */
  const runs = [];
  for (let [from, to] = [0, 1]; from < t.length; to++) {
    if (to < t.length && t[to] - t[to - 1] <= gapS) continue;
    const run = values.slice(from, to);
    const periodS = (t[to - 1] - t[from]) / (run.length - 1);
    section(run, "high", high_pass * periodS);
    section(run, "low", low_pass * periodS);
    for (const hz of notch ? MAINS_HZ : []) section(run, "notch", hz * periodS);
    runs.push(run);
    from = to;
  }
  return /** @type {number[]} */ ([]).concat(...runs);
}
