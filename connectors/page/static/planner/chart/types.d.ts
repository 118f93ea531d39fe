// The Gantt chart. A *place* is a position on its axis, in minutes: of the wall clock, or of working time.

type Pen = CanvasRenderingContext2D;

interface Axis {
  place(time: Time): number;
  time(place: number): Time;
}

/** `top` and `share` are parts of its row's height. */
interface Bar {
  step: Step;
  row: ChartRow;
  from: number;
  to: number;
  top: number;
  share: number;
  /** In a person's row. */
  stint?: Stint;
}

/** A machine's, a person's or a tool's row. Its `bars` are laid out when they are first needed. */
interface ChartRow {
  name: string;
  index: number;
  kind: "machine" | "person" | "tool";
  bars(): Bar[];
  off: Span[];
  outages: Span[];
  remark: string;
  opensGroup?: boolean;
  opensKind?: boolean;
  machine?: Machine;
  /** The steps that were on this machine in the version before. */
  formerSteps?: Step[];
}

interface ChartLayout {
  axis: Axis;
  rows: ChartRow[];
  rowOf: Map<Machine, ChartRow>;
  first: number;
  last: number;
}

/** What is in sight: the places `from` and `to`, and sizes in pixels. `left` is the room for names. */
interface View extends ChartLayout {
  from: number;
  to: number;
  width: number;
  height: number;
  left: number;
  scrolled: number;
  /** The traced order, of the version in the chart. */
  order: Order | null;
  showsMoves: boolean;
}

interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

interface Ticks {
  /** Each has titles from the longest to the shortest. */
  days: { from: number; to: number; titles: string[] }[];
  marks: { at: number; text: string }[];
}
