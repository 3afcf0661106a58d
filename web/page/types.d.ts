// The script's own types. Those that it shares with the server are generated, in `answers.d.ts`.

import type * as Answers from "./answers.js";
import type { Cell, Columns, ExplorerColumn, Log, Query, Repeat, ReportHtml, Trial } from "./answers.js";

export type * from "./answers.js";

export type Range = { from?: number; to?: number };
export type Pattern = { like: string };
/** The errors that differ from this one only in numbers, addresses and temporary names. */
export type Alike = { alike: string };
export type Condition = Cell | Cell[] | Range | Pattern | Alike;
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
  /** The open file of that trial, as in `code/train.py`. */
  file?: string;
}

/** In `report.html`, `whole` counts the sweep's trials, of which `total` are in the file. */
export type Selected = Answers.Selected & { whole?: number };

/** Where the page gets what it shows. */
export interface DataSource {
  /** Null while there is none but the known one. */
  report(known: number | null): Promise<ReportHtml | null>;
  columns(sweep: string): Promise<Columns>;
  trials(sweep: string, query: Query): Promise<Selected>;
  csv(sweep: string, query: Query): Promise<string>;
  trial(id: string): Promise<Trial>;
  repeat(id: string): Promise<Repeat | null>;
  log(id: string): Promise<Log | null>;
  files(id: string): Promise<Answers.Files | null>;
  /** One of the report's files, such as `tables/a.csv`. */
  file(name: string): Promise<string>;
  /** One of a trial's files. */
  text(id: string, folder: keyof Answers.Files, name: string): Promise<string>;
}

/** The explorer's choices, with the defaults filled in. */
export interface Choices {
  sweep: string;
  columns: ExplorerColumn[];
  x: ExplorerColumn;
  y: ExplorerColumn;
  color: ExplorerColumn | null;
  facet: ExplorerColumn | null;
  isLog: { x: boolean; y: boolean };
  /** Those of the parallel coordinates. */
  axes: ExplorerColumn[];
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

/** A mark's colour, and the number of its shape. */
export interface Look {
  color: string;
  marker: number;
}

/** The look of each value of a column. */
export interface Palette {
  title: string;
  of(value: Cell): Look;
  legend: (Look & { label: string })[];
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
