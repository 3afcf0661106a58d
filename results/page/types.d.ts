// What the page asks, and what `src/page/` and `embedded.js` answer.

/** A number that JavaScript cannot hold, such as NaN or a 64-bit seed, comes as text. */
export type Cell = string | number | boolean | null;
export type Range = { from?: number; to?: number };
export type Pattern = { like: string };
export type Condition = Cell | Cell[] | Range | Pattern;
/** As a report item's `where`. */
export type Filter = Record<string, Condition>;
/** The number of trials with each status, in the order of `STATUSES`. */
export type Counts = number[];

/** All that the address says. A choice that is absent has its default. */
export interface View {
  view?: string;
  sweep?: string;
  x?: string;
  y?: string;
  color?: string;
  facet?: string;
  /** The axes that are logarithmic, as in `xy`. */
  log?: string;
  /** A filter, as JSON. */
  where?: string;
  /** The column whose filter is being edited. */
  edit?: string;
  /** A column, after `+` or `-`. */
  sort?: string;
  offset?: string;
  columns?: string;
  trial?: string;
}

export interface Failure {
  status: string;
  count: number;
  trial: string;
  error: string;
  shared: string[];
  filter: Filter;
}

export interface SweepProgress {
  name: string;
  description: string;
  counts: Counts;
  warnings: string[];
  failures: Failure[];
  more_failures: number;
}

export interface Activity {
  seconds_left: number | null;
  sweeps: { name: string; seconds_left: number | null; to_choose: number }[];
  waiting: string[];
  slots: number;
  workers: { host: string; slots: number; gpus: number; running: number; job: string }[];
  worker_count: number;
  running: { id: string; label: string; host: string; seconds: number }[];
  running_count: number;
  jobs: { id: string; state: string; detail: string }[];
  job_count: number;
}

export interface Overview {
  build: string;
  /** Changes whenever the results do. */
  version: number;
  title: string;
  /** Quoted for a shell. */
  folder: string;
  state: "live" | "ended" | "stored" | "merged" | "out_of_reach" | "offline";
  note: string;
  progress: { counts: Counts; sweeps: SweepProgress[] };
  activity: Activity | null;
}

export interface Column {
  name: string;
  label: string;
  origin: "parameter" | "metric" | "fixed";
  range: [number, number] | null;
  is_whole: boolean;
  is_log: boolean;
  levels: Cell[] | null;
  varies: boolean;
  null_word: string;
}

export interface Columns {
  list: Column[];
  leading: string[];
  goal: { metric: string; better: "lower" | "higher" } | null;
}

export interface Query {
  where: Filter;
  sort: string | null;
  is_descending: boolean;
  offset: number;
  plotted: string[];
}

export interface Rows {
  names: string[];
  rows: Cell[][];
}

export interface Selected {
  total: number;
  passing: number;
  ended: number;
  offset: number;
  page: Rows;
  marks: Rows;
  others: Rows;
  /** In `report.html`: the sweep's trials, of which `total` are in the file. */
  whole?: number;
}

export interface Curve {
  x: string;
  y: string;
  points: [number, number][];
}

export interface Trial {
  id: string;
  sweep: string;
  values: Record<string, Cell>;
  curves: Curve[];
}

export interface Repeat {
  alone: string | null;
  in_place: string | null;
}

export interface Log {
  /** Null where there is no store to keep it. */
  text: string | null;
  running_on: string | null;
  attempts: string[];
}

/** Where the page gets what it shows. */
export interface Source {
  overview(): Promise<Overview>;
  /** Null while there is none but the known one. */
  report(known: number | null): Promise<{ version: number; html: string } | null>;
  columns(sweep: string): Promise<Columns>;
  trials(sweep: string, query: Query): Promise<Selected>;
  csv(sweep: string, query: Query): Promise<string>;
  trial(id: string): Promise<Trial>;
  repeat(id: string): Promise<Repeat | null>;
  log(id: string): Promise<Log | null>;
}

export interface EmbeddedSweep {
  name: string;
  total: number;
  columns: Columns;
  trials: Rows;
}

/** The explorer's choices, with the defaults filled in. */
export interface Choices {
  sweep: string;
  columns: Column[];
  x: Column;
  y: Column;
  color: Column | null;
  facet: Column | null;
  isLog: { x: boolean; y: boolean };
  /** Those of the parallel coordinates. */
  axes: Column[];
  query: Query;
}

export interface Scale {
  /** From 0 to 1; null for a value that has no place on it. */
  place(value: Cell): number | null;
  ticks: { at: number; label: string }[];
  /** The condition that selects what lies between two places. */
  between(low: number, high: number): Condition;
  /** The room of one category, or 0 on an axis of numbers. */
  step: number;
}

/** In a plot's pixels. */
export interface Box {
  left: number;
  top: number;
  width: number;
  height: number;
}

/** Its pixel, its tooltip, its trial's id or its trials' filter, and its corners if it is a line. */
export type Mark = [x: number, y: number, text: string, link: string | Filter | null, corners?: [number, number][]];

export type Child = Node | string | null | undefined | false | Child[];
export type Attributes = Record<string, string | number | boolean | null | undefined>;
