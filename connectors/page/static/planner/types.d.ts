// What the page is given, and the records that it makes of that.

/** Minutes since 1970 or, in a plan with no dates, since the period's start. */
type Time = number;
type Span = [from: Time, to: Time];
/** As Python sends a span: null is always, or never. */
type OpenSpan = [from: Time | null, to: Time | null];
/** A table, as a list for each column. */
type Columns<Record> = { [Name in keyof Record]: Record[Name][] };

interface GivenOrder {
  id: string;
  part: string;
  quantity: number;
  left: number | null;
  priority: number;
  total: number | null;
  /** In working minutes. */
  slack: number | null;
  due: Time | null;
  /** Where the due date has no time of day. */
  dueDay: Time | null;
  end: Time | null;
  lateBy: string | null;
}

interface Order extends GivenOrder {
  steps: Step[];
  fallbacks: Fallback[];
  /** The kinds in the list of orders that it is of, such as "newly-late". */
  changes: string[];
  routing?: string;
  lateReason?: string;
  deferral?: string;
  chance?: string;
  threat?: Threat;
  safeEnd?: Time | null;
  riskRank?: number;
}

interface Threat {
  words: string;
  machine: string | null;
}

interface Fallback {
  order: number;
  extra: number;
  route: number[];
  routing: string | null;
  late: number | null;
}

/** The fields from `position` on are there only with a timetable. */
interface GivenStep {
  order: number;
  machine: number;
  step: number;
  quantity: number;
  left: number | null;
  setup: number;
  process: number;
  transport: number;
  state: string | null;
  position: number;
  start: Time;
  end: Time;
  setUp: Time | null;
  ready: Time | null;
  waitsFor: string | null;
  assumed: boolean;
  place: number;
  placeWhenReady: number;
}

interface Step extends Omit<GivenStep, "order" | "machine"> {
  order: Order;
  machine: Machine;
  waits: number;
  /** Where it was in the version before. */
  was?: { machine?: Machine; start: Time; end: Time };
  advice?: { words: string; endsWhenReady: boolean };
  stints?: Stint[];
  pauses?: { start: Time; end: Time; lost: number; task: Task }[];
  heldUp?: { since: Time; lost: number };
  who?: string;
  tools?: string;
  material?: string;
}

interface Machine {
  name: string;
  index: number;
  /** In order of work. */
  steps: Step[];
}

/** The plant's open hours, each with its first working minute. */
interface Plant {
  minute: number[];
  opens: Time[];
  closes: Time[];
}

/** The fields from `start` on are there only with a timetable. */
interface GivenTimeline {
  version: number;
  hasDates: boolean;
  isTimed: boolean;
  machines: string[];
  orders: Columns<GivenOrder>;
  steps: Columns<GivenStep>;
  start: Time;
  replanned: Time | null;
  plant: Plant | null;
  offShift: Span[][];
  offShiftOf: [machine: string, set: number][];
  outages: { machine: string; span: OpenSpan }[];
  changes: {
    parent: number;
    newlyLate: number;
    newlyOnTime: number;
    steps: Columns<{ row: number; machine: number; start: Time; end: Time }>;
  } | null;
  places: string[];
  advice?: [row: number, words: string, endsWhenReady: boolean][];
  resources?: GivenResources;
}

interface Timeline extends Omit<GivenTimeline, "machines" | "orders" | "steps" | "resources"> {
  machines: Machine[];
  orders: Order[];
  steps: Step[];
  byId: Map<string, Order>;
  resources: Resources;
}

interface Task {
  phase: string;
  skill: string;
  attention: number | null;
  words: string;
}

interface GivenResources {
  now: Time;
  people: { person: string; skills: string[] | null; team: string | null; calendar: number; hidden: Time[] }[];
  shifts: Record<number, Span[]>;
  midnights: Time[];
  dayStarts: Record<number, Time[]>;
  away: Columns<{ person: number; kind: string; start: Time | null; end: Time | null }>;
  stints: Columns<{ step: number; person: number; task: number; start: Time; end: Time }>;
  tasks: Task[];
  pauses: Columns<{ stint: number; start: Time; lost: number }>;
  heldUp: Columns<{ step: number; since: Time; lost: number }>;
  tools: { tool: string; count: number }[];
  held: Columns<{ step: number; tool: number }>;
  words: Record<"who" | "tools" | "material", [text: string, rows: number[]][]>;
}

interface Resources {
  now: Time;
  people: Person[];
  tools: Tool[];
  midnights: Time[];
}

interface Tool {
  name: string;
  count: number;
  steps: Step[];
}

interface Person {
  name: string;
  skills: string[];
  team: string | null;
  /** The starts of stints for the orders of other periods. */
  hidden: Time[];
  shifts?: Span[];
  /** One for each of the `midnights`. */
  dayStarts: Time[];
  stints: Stint[];
  away: Away[];
}

interface Away {
  kind: string;
  start: Time;
  end: Time;
}

interface Stint {
  step: Step;
  person?: Person;
  task: Task;
  start: Time;
  end: Time;
}

interface Load {
  machine: string;
  load_minutes: number;
  available_minutes: number | null;
  share: number;
  remark: string;
  bottleneck: boolean;
  down: boolean;
  outages: number;
}

interface Snapshot {
  seconds: number;
  total_minutes: number | null;
  lower_bound: number | null;
}

interface Flow {
  from: number;
  to: number;
  lots: number;
}

/** What belongs to the version. Orders and machines go by their position. */
interface VersionData {
  zone: string | null;
  machines: Load[];
  groups: { name: string; machines: number[] }[];
  flows: Flow[];
  timeline: GivenTimeline;
  fallbacks: Columns<Fallback>;
  routings: Record<number, string>;
  lateReasons: Record<number, string>;
  deferrals: Record<number, string>;
  changed: Record<string, number[]>;
  risk: {
    orders: Columns<{ chance: number; threat: number; safeEnd: Time | null }>;
    chances: string[];
    threats: Threat[];
    atRisk: number[];
  } | null;
  convergence: Snapshot[];
}

interface Period {
  period: string;
  version: number;
  unhandled_events: number;
  failure: { at: string; message: string } | null;
  start: string | null;
  end: string | null;
}

/** What held when the page was built. */
interface Situation {
  period: Period;
  isServed: boolean;
  takesEvents: boolean;
  answers: boolean;
  decides: boolean;
  isRunningPlan: boolean;
  marks: [machine: string, mark: "down" | "outage"][];
  savedAt: Time | null;
  madeAt: Time | null;
  laterSteps: number[];
  shifts: { ends: Time[][]; of: number[] } | null;
  screens: { address: string; warning: string | null; codes: (string[] | null)[] } | null;
}
