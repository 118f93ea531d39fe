// What the page reads of the service's answers. The service's OpenAPI document has them in full.

/** Neither `answer` nor `error` is there while the service works. */
interface Question<Answer = unknown> {
  body?: Fields;
  /** It may stand beside an error, where a decision on it was refused. */
  answer?: Answer;
  error?: { message: string; status: number };
  isDeciding?: boolean;
}

type Fields = Record<string, unknown>;

interface Deferral {
  order_id: string;
  detail: string;
}

interface Answer {
  version: number;
  notes: string[];
}

interface Ending {
  end: string | null;
  end_minutes: number | null;
}

interface TimedStep extends Ending {
  step: number;
  machine: string;
  start: string | null;
  start_minutes: number;
}

interface MovedStep extends TimedStep {
  order_id: string;
  from_machine: string | null;
  from_start_minutes: number | null;
}

interface Forced extends Ending {
  meets_due: boolean;
  late: {
    order_id: string;
    late_minutes: number;
    was_late_minutes: number;
    late_by: number | null;
    was_late_by: number | null;
  }[];
}

interface PromiseAnswer extends Answer, Ending {
  proven: boolean;
  steps: TimedStep[];
  moves: MovedStep[];
  deferral: Deferral | null;
  meets_due: boolean | null;
  forced: Forced | null;
  safe_end?: string | null;
  safe_end_minutes?: number | null;
  safe_chance?: number | null;
  chance_of_due?: number | null;
}

interface Figures {
  late_orders: number;
  late_minutes: number;
  weighted_late_minutes: number;
  deferred_orders: number;
  expected_late_orders: number | null;
  total_minutes: number;
}

interface OrderChange {
  order_id: string;
  late_minutes_before: number | null;
  late_minutes_after: number | null;
  late_by_before?: number | null;
  late_by_after?: number | null;
}

interface RushOrder extends Ending {
  route: string[];
  late_minutes: number | null;
  deferral: Deferral | null;
}

interface Trial extends Answer {
  trial?: string | null;
  changes: string[];
  before: Figures;
  after: Figures;
  moved_steps: number;
  orders: OrderChange[];
  rush_orders: RushOrder[];
}

/** With neither `at` nor `before`, the step goes where it falls. */
interface Move {
  step: Step;
  machine: Machine;
  /** On the plant's clock, as in an input of the type datetime-local. */
  at: string;
  before: string;
  /** Where it is drawn until there is a preview. */
  start: Time;
  isDragged: boolean;
}

interface MovePreview extends Answer {
  refusal: string | null;
  earliest: string | null;
  before: Figures;
  after: Figures;
  orders: (OrderChange & { end_before: string | null; end_after: string | null })[];
  moves: MovedStep[];
}

interface Help extends Answer {
  before: Figures;
  replanned: Figures;
  suggestions: { text: string; changes: Fields; after: Figures }[];
}

interface Preview {
  from_version: number;
  added_minutes: number;
  moved_steps: number;
  late_orders: number;
  newly_deferred: Deferral[];
  newly_routed: string[];
  moves: { order_id: string; step: number; from_machine: string; to_machine: string }[];
  notes: string[];
}
