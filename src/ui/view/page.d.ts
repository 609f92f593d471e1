// The shapes that the page in page/ works with. Only the type checker reads this file.

declare const Dygraph: typeof import("dygraphs").default;
type Dygraph = import("dygraphs").default;
type Area = import("dygraphs").dygraphs.Area;
type Ticker = import("dygraphs").dygraphs.Ticker;

interface Channel {
  channel: string;
  device: string | null;
  kind: string;
  unit: string;
  /** In the trace that the page adds for an EMG's amplitudes: that channel, and its threshold. */
  muscle?: { channel: string; onset: number | null };
}

interface LiveChannel extends Channel {
  clipping: boolean;
  t: number[];
  value: (number | null)[];
}

interface StoredChannel extends Channel {
  nominal_rate: number | null;
  measured_rate: number | null;
  lost: number | null;
  derived: boolean;
}

interface Device {
  name: string;
  connected: boolean;
  silent: boolean;
  locked: boolean;
  measured_rate: number | null;
  lost: number | null;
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
}

interface Status {
  session: Recording | null;
  disk: { state: string; problem: string | null };
  devices: Device[];
}

interface Live {
  daemon: boolean;
  error: string | null;
  now: number;
  status: Status | null;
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
  analyzed: boolean;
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
  beats: Moment[];
  breaths: Moment[];
  rejected: (Moment & { reason: string })[];
  contractions: (Moment & { end_t: number; strength: number })[];
  truncated: string[];
}

/** A time and a value. A null value breaks the line. */
type Point = [number, number | null];

/** From and to, in seconds. */
type Span = [number, number];
