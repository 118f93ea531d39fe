// What a machine's screen is given, and what it keeps. Times are in milliseconds since 1970.

interface LotKey {
  order_id: string;
  step: number;
}

/** One that the plan lacks has only the fields up to `scrap`. */
interface Lot extends LotKey {
  state: string;
  good: number;
  scrap: number;
  machine?: string;
  part?: string;
  pieces?: number;
  start?: string;
  is_late?: boolean;
  is_deferred?: boolean;
  where?: string;
  has_arrived?: boolean;
  who?: string | null;
  waits_for?: string | null;
  then?: string | null;
  /** Of its own machine and the next, those that are down. */
  down?: string[];
  takes_reports?: boolean;
  advice?: { words: string; general: string; instead: LotKey | null };
}

interface FloorEvent extends Partial<LotKey> {
  id: string;
  type: string;
  machine?: string;
  good?: number;
  scrap?: number;
  event_id?: string;
  at?: string;
}

interface MachineList {
  period: string;
  version: number;
  zone: string;
  now: number;
  behind_since: number | null;
  has_failed: boolean;
  is_down: boolean;
  lots: Lot[];
  more: number;
  pending: FloorEvent[];
}

/** An event, with its `lot` as that was before. */
interface Reported {
  event: FloorEvent;
  lot?: Lot;
  undoes?: Reported;
}

interface ServiceClock {
  ahead: number;
  heard: number;
}

interface FloorReport extends Reported {
  words: string;
  machine: string;
  place: number;
  /** "tried" once the service may have it, and "applied" while a warning is unread. */
  stage: "new" | "tried" | "stored" | "refused" | "applied";
  madeAt: number;
  clock: ServiceClock;
  answer?: string | null;
  isUndone?: boolean;
}

/** The status is 0 when nothing answers. */
interface Reply {
  status: number;
  answer: { id?: string; detail?: string; warning?: string | null } | null;
}
