// Generated from the Rust structs by `tests/answer_types.rs`. Do not edit.

/** The answer that the page polls for. */
export type Overview = {
  build: string;
  /** Changes whenever the results do. */
  version: number;
  title: string;
  /** Quoted for a shell. */
  folder: string;
  state: RunState;
  /** Whether the server is about to go, so that the page has to take its last results now. */
  is_leaving: boolean;
  /** Why the run has failed or is out of reach, or the command that resumes it. It may be empty. */
  note: string;
  progress: Progress;
  activity: Activity | null;
};

export type RunState = "live" | "finished" | "killed" | "failed" | "merged" | "out_of_reach" | "finishing" | "stopped";

/** How the trials of some sweeps have ended. */
export type Progress = {
  /** A trial that two sweeps share counts once. */
  counts: Array<number>;
  sweeps: Array<SweepProgress>;
};

export type SweepProgress = {
  name: string;
  description: string;
  counts: Array<number>;
  /** The trials that an unfinished search has yet to choose, as far as that is known with no live run. */
  to_choose: number;
  race: Race | null;
  warnings: Array<string>;
  failures: Array<Failure>;
  /** The number of causes that are not listed. */
  more_failures: number;
};

/** How far a race has come. */
export type Race = {
  settings: number;
  /** How many of them have the most trials that have ended, and how many that are. */
  leaders: number;
  trials_of_leader: number;
};

/** The trials that ended alike, as `failure::pattern` has it. */
export type Failure = {
  status: string;
  count: number;
  /** The id of the first such trial. */
  trial: string;
  error: string;
  /** The values of swept parameters that all these trials share. */
  shared: Array<string>;
  /** Selects these trials. */
  filter: Record<string, any>;
};

/** What a live run is doing. A long list is cut, and its count is that of the whole. */
export type Activity = {
  seconds_left: number | null;
  sweeps: Array<SweepActivity>;
  waiting: Array<string>;
  slots: number;
  workers: Array<Worker>;
  worker_count: number;
  running: Array<RunningTrial>;
  running_count: number;
  jobs: Array<Job>;
  job_count: number;
};

export type SweepActivity = {
  name: string;
  seconds_left: number | null;
  /** The trials that its search has yet to choose. */
  to_choose: number;
};

export type Worker = {
  host: string;
  slots: number;
  gpus: number;
  running: number;
  job: string;
};

export type RunningTrial = {
  id: string;
  label: string;
  host: string;
  seconds: number;
  /** What it says that it is doing; or empty. */
  state: string;
};

export type Job = {
  id: string;
  state: string;
  detail: string;
};

export type ReportHtml = {
  version: number;
  /** How many trials had ended. */
  ended: number;
  html: string;
};

/** The columns of one sweep. */
export type Columns = {
  list: Array<ExplorerColumn>;
  /** The metrics, the most important first. */
  leading: Array<string>;
  goal: Goal | null;
};

export type ExplorerColumn = {
  name: string;
  label: string;
  origin: Origin;
  /** The smallest and the largest finite number. */
  range: [number, number] | null;
  is_whole: boolean;
  is_log: boolean;
  /** The distinct values, if they are few. Null counts as a value only for a parameter. */
  levels: Array<Cell> | null;
  /** Whether the column tells trials apart. A parameter that has one value wherever it is in use does not. */
  varies: boolean;
  /** What a parameter's null means. */
  null_word: string;
};

export type Origin = "parameter" | "metric" | "fixed";

/** One value for a page. A number that JavaScript cannot hold, such as NaN or a 64-bit seed, comes as text. */
export type Cell = string | number | boolean | null;

/** One metric of a sweep's `goal`. */
export type Goal = {
  metric: string;
  better: Better;
};

/** Which values of a metric are the better ones. */
export type Better = "higher" | "lower";

/** Which trials a page wants, and in which order. */
export type Query = {
  where: Record<string, any>;
  sort: string | null;
  is_descending: boolean;
  /** The rows before the table's page. */
  offset: number;
  /** The columns that the plots show. */
  plotted: Array<string>;
};

/** The answer to a [`Query`]. */
export type Selected = {
  total: number;
  /** The trials that pass, and how many of them have ended. */
  passing: number;
  ended: number;
  /** The query's offset, or the last page's if that lies past the end. */
  offset: number;
  page: Rows;
  /** Trials that have ended and pass, and some that have ended and do not. */
  marks: Rows;
  others: Rows;
};

/** Some columns of some trials. */
export type Rows = {
  names: Array<string>;
  rows: Array<Array<Cell>>;
};

/** A trial's row, with its layers or its curve. */
export type Trial = {
  id: string;
  sweep: string;
  /** The hash of its code, and the commit that has it. Empty if they are not known. */
  code: string;
  git_commit: string;
  values: Record<string, Cell>;
  curves: Array<Curve>;
};

/** One metric against the step or the depth. A metric that is always 0 gets no curve. */
export type Curve = {
  x: string;
  y: string;
  /** The y is null where the metric was NaN or infinite. */
  points: Array<[number, number | null]>;
};

/** The command lines that repeat a trial. */
export type Repeat = {
  /** Runs the trial by itself, and leaves the results as they are. */
  alone: string | null;
  /** Replaces its result. Merged results do not say where their sweep files are. */
  in_place: string | null;
};

export type Log = {
  /** Null where there is no store to keep it. */
  text: string | null;
  /** The host, while the trial runs. */
  running_on: string | null;
  attempts: Array<string>;
  /** The limits that it ran under, in words. Empty if it had none, or they are not known. */
  limits: string;
};

/** What the run's folder has of a trial. Either is null if there is no such folder. */
export type Files = {
  code: Folder | null;
  written: Folder | null;
};

export type Folder = {
  path: string;
  /** Each file's name and size. */
  files: Array<[string, number]>;
  /** Whether it has more. */
  is_cut: boolean;
};

/** What an open page keeps when its run ends. */
export type LastResults = {
  report: ReportHtml;
  embedded: Embedded;
};

/** What a page with no server has, beside its report. */
export type Embedded = {
  sweeps: Array<EmbeddedSweep>;
  /** The files of the tables, by their paths within the run's folder. */
  files: Record<string, string>;
};

/** The trials of one sweep that a page with no server carries. */
export type EmbeddedSweep = {
  name: string;
  total: number;
  columns: Columns;
  /** The columns in which these trials differ, and the one value of each other. */
  trials: Rows;
  constants: Record<string, Cell>;
  /** For each of their errors, what alike errors have in common. */
  error_patterns: Record<string, string>;
};
