-- Format 1 of run.db. A new file starts from this too, and goes through every later format.
-- Never edit a format that was released.

-- Every trial that any sweep has ever asked for. Keys count up from 0.
CREATE TABLE trials (
    key INTEGER PRIMARY KEY,
    id BLOB NOT NULL,
    pipeline TEXT NOT NULL,
    seed INTEGER NOT NULL,
    parameters TEXT NOT NULL
) STRICT;

-- Each sweep as last given.
CREATE TABLE sweeps (
    key INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    path TEXT NOT NULL,
    -- JSON: the file's text and what the tables and the report need to know.
    definition TEXT NOT NULL
) STRICT;

-- The trials of those sweeps, in order, with the parameters as that sweep spells them.
CREATE TABLE members (
    position INTEGER PRIMARY KEY,
    sweep INTEGER NOT NULL,
    trial INTEGER NOT NULL,
    parameters TEXT NOT NULL
) STRICT;

CREATE TABLE results (
    trial INTEGER PRIMARY KEY,
    status TEXT NOT NULL,
    attempts INTEGER NOT NULL,
    time_limit_millis INTEGER,
    memory_limit_bytes INTEGER,
    wall_seconds REAL,
    cpu_seconds REAL,
    peak_memory_bytes INTEGER,
    started_at_micros INTEGER,
    host TEXT NOT NULL,
    cpu_model TEXT NOT NULL,
    version TEXT NOT NULL,
    error TEXT NOT NULL,
    metrics TEXT NOT NULL,
    layers TEXT NOT NULL,
    log TEXT NOT NULL
) STRICT;

-- Attempts that were lost, and results that a later run replaced.
CREATE TABLE attempts (
    trial INTEGER NOT NULL,
    at_micros INTEGER NOT NULL,
    host TEXT NOT NULL,
    ending TEXT NOT NULL,
    -- 1 while the loss counts against a trial that still has to run.
    charged INTEGER NOT NULL
) STRICT;
CREATE INDEX attempts_by_trial ON attempts (trial);
