// The shapes that the page in page/ works with. Only the type checker reads this file.

declare const Dygraph: typeof import("dygraphs").default;
type Dygraph = import("dygraphs").default;
type Area = import("dygraphs").dygraphs.Area;

interface Channel {
  channel: string;
  device: string | null;
  kind: string;
  unit: string;
  /** In the trace that the page adds for an EMG's amplitudes: that channel, and its threshold. */
  muscle?: { channel: string; onset: number | null };
  /** In the trace that it adds for a trend. */
  trend?: Trend;
}

interface Trend {
  name: string;
  title: string;
  unit: string | null;
  channel: string;
  warning: string | null;
}

/** Corners in Hz, where 0 is none; and 1 to take out the mains. */
interface Filter {
  high_pass: number;
  low_pass: number;
  notch: number;
}

interface LiveChannel extends Channel {
  stored_as: string;
  clipping: boolean;
  attached: boolean;
  t: number[];
  value: number[];
}

interface StoredChannel extends Channel {
  nominal_rate: number | null;
  measured_rate: number | null;
  lost: number | null;
  scale: number;
  delay_ms: number | null;
  electrode: boolean;
  derived: boolean;
}

interface Device {
  name: string;
  connected: boolean;
  silent: boolean;
  locked: boolean;
  measured_rate: number | null;
  lost: number | null;
  missing_s: number;
  timing_warning: string | null;
  conditions: Record<string, string> | null;
  problem: string | null;
}

interface Recording {
  id: number | null;
  subject: string | null;
  note: string | null;
  state: string;
  elapsed_s: number;
  duration_s: number | null;
  plan: PlanStep | null;
  marks: Mark[];
}

interface PlanStep {
  step: number;
  steps: number;
  condition: string;
  prompt: string | null;
  left_s: number;
  next: string | null;
}

interface Mark {
  mark?: number;
  t: number;
  text: string;
  point: boolean | number;
}

/** A stretch of a condition, and the mark that begins it. */
interface Band {
  mark: Mark;
  span: Span;
  colour: string;
}

interface Verdict {
  device: string | null;
  sound: boolean;
  text: string;
}

interface Status {
  session: Recording | null;
  disk: { state: string; problem: string | null; warning: string | null };
  last_session: { problem: string | null } | null;
  devices: Device[];
}

interface Live {
  daemon: boolean;
  error: string | null;
  now: number;
  status: Status | null;
  status_at: number;
  vitals: Record<"heart_rate" | "spo2" | "breathing_rate", number | null> | null;
  channels: LiveChannel[] | null;
}

interface Session {
  id: number;
  subject: string | null;
  note: string | null;
  started_at: string | null;
  duration: number | null;
  state: string;
  source: string;
  origin: string | null;
  continues: number | null;
  analyzed: boolean;
  current: boolean;
  qc: "pass" | "fail" | null;
}

interface Result {
  channel: string | null;
  name: string;
  label: string;
  value: number | null;
  unit: string | null;
}

interface SessionDetail {
  session: Session & { metadata: Record<string, unknown> | null };
  from: number | null;
  to: number | null;
  channels: StoredChannel[];
  results: Result[];
  notes: { channel: string | null; note: string }[];
  verdicts: Verdict[];
  marks: Mark[];
  analysis: { trigger: string | null; from_s: number | null; to_s: number | null } | null;
  /** What the user chose for the analysis, by option. */
  options: Record<string, string | number | true | string[]>;
  table: FigureTable;
  trends: Trend[];
  corrections: {
    number: number;
    what: string;
    channel: string | null;
    t: number;
    end_t: number;
    words: string;
    made_at: string;
    undone_at: string | null;
  }[];
}

interface Correction {
  what: string;
  channel?: string | null;
  key?: string;
  mark?: number;
  t?: number;
  end_t?: number;
  text?: string | null;
  value?: number;
  point?: boolean;
}

interface FigureColumn {
  channel: string;
  name: string;
  label: string;
  unit: string | null;
  main: boolean;
}

interface Figure {
  value?: number;
  warning?: string;
}

interface FigureRow {
  session_id: number;
  subject: string | null;
  condition: string | null;
  metadata: Record<string, unknown>;
  from_s?: number | null;
  to_s?: number | null;
  needs_analysis?: boolean;
  figures: Figure[];
}

interface FigureTable {
  columns: FigureColumn[];
  rows: FigureRow[];
}

interface Average {
  lines: { condition: string | null; t: number[]; mean: number[] }[];
  waves: { wave: string; t: number; mean: number }[];
}

interface Sample {
  t: number | null;
  value: number | null;
}

interface Statistics extends Record<"min" | "max" | "start" | "end", Sample> {
  mean: number | null;
  sd: number | null;
}

interface Trace {
  reduced: boolean;
  t: number[];
  min: (number | null)[];
  max: (number | null)[];
}

interface Amplitudes {
  t: number[];
  rms: (number | null)[];
  arv: (number | null)[];
}

interface SessionEvent {
  t: number;
  device: string | null;
  kind: string;
  detail: string | null;
  duration: number | null;
}

interface Moment {
  channel: string;
  t: number;
}

interface Marks {
  events: SessionEvent[];
  beats: (Moment & { label: string | null })[];
  abnormal: (Moment & { label: string })[];
  waves: (Moment & { i_t: number | null; j_t: number | null })[];
  pauses: (Moment & { end_t: number })[];
  breaths: Moment[];
  rejected: (Moment & { reason: string })[];
  contractions: (Moment & { end_t: number; strength: number })[];
  truncated: string[];
}

/** A time and a value. A null value breaks the line. */
type Point = [number, number | null];

/** From and to, in seconds. */
type Span = [number, number];
