-- A new run.db. A change here needs a step in upgrade/, whose test compares the two.

-- Every trial that any sweep has ever asked for. Keys count up from 0.
CREATE TABLE trials (
    key INTEGER PRIMARY KEY,
    id BLOB NOT NULL,
    pipeline TEXT NOT NULL,
    seed INTEGER NOT NULL,
    -- Encoded values, as are metrics, layers and steps.
    parameters TEXT NOT NULL
) STRICT;

-- Sets of files, each as a JSON object from their names to what tells their versions apart.
CREATE TABLE listings (
    key INTEGER PRIMARY KEY,
    listing TEXT NOT NULL UNIQUE
) STRICT;

-- Each sweep as last given.
CREATE TABLE sweeps (
    key INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    path TEXT NOT NULL,
    -- A SweepInfo, as JSON.
    definition TEXT NOT NULL,
    -- The listings of its code, of the files that its trials can read in place, and of the data files
    -- that its code mentions. NULL if they are not known.
    code INTEGER,
    watched INTEGER,
    mentioned INTEGER
) STRICT;

-- The trials of those sweeps, in order, with the parameters as that sweep spells them.
CREATE TABLE members (
    position INTEGER PRIMARY KEY,
    sweep INTEGER NOT NULL,
    trial INTEGER NOT NULL,
    parameters TEXT NOT NULL
) STRICT;
CREATE INDEX members_by_trial ON members (trial);

-- What made results: the hash of their code, its commit, and the encoded output of the commands of `record`.
CREATE TABLE origins (
    key INTEGER PRIMARY KEY,
    code TEXT NOT NULL,
    git_commit TEXT NOT NULL,
    recorded TEXT NOT NULL,
    UNIQUE (code, git_commit, recorded)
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
    -- One row on each line, as in `steps`.
    layers TEXT NOT NULL,
    log TEXT NOT NULL,
    -- NULL for 1.
    cpus INTEGER,
    accounting TEXT,
    -- The listing of the data files that its code mentioned, as they were then.
    mentioned INTEGER,
    steps TEXT,
    is_marked_for_rerun INTEGER NOT NULL DEFAULT 0,
    cpu_time_limit_millis INTEGER,
    has_files INTEGER,
    is_starved INTEGER,
    stop_rule INTEGER,
    origin INTEGER
) STRICT;

-- The results that a later one replaced, and those of reruns that could not replace an `ok` one.
CREATE TABLE replaced_results (
    trial INTEGER NOT NULL,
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
    log TEXT NOT NULL,
    cpus INTEGER,
    accounting TEXT,
    mentioned INTEGER,
    steps TEXT,
    is_marked_for_rerun INTEGER NOT NULL DEFAULT 0,
    cpu_time_limit_millis INTEGER,
    has_files INTEGER,
    is_starved INTEGER,
    stop_rule INTEGER,
    origin INTEGER
) STRICT;

-- The trials of commands whose ids do not yet cover their code. A run gives each its whole id once it asks for it.
CREATE TABLE short_ids (
    trial INTEGER PRIMARY KEY,
    -- The listing of the scripts that were recorded for it, if any.
    scripts INTEGER
) STRICT;

-- How often `--rerun` has named a trial, if ever.
CREATE TABLE generations (
    trial INTEGER PRIMARY KEY,
    generation INTEGER NOT NULL
) STRICT;

-- Attempts that were lost, and results that a later run replaced.
CREATE TABLE attempts (
    trial INTEGER NOT NULL,
    at_micros INTEGER NOT NULL,
    host TEXT NOT NULL,
    ending TEXT NOT NULL,
    -- 1 while the loss counts against a trial that still has to run.
    charged INTEGER NOT NULL,
    -- Set where the loss is the guess that this worker had died. The row goes if the worker returns.
    worker INTEGER
) STRICT;
CREATE INDEX attempts_by_trial ON attempts (trial);

-- The curves of the trials that are running, in pieces.
CREATE TABLE live_steps (
    trial INTEGER NOT NULL,
    lines TEXT NOT NULL
) STRICT;
CREATE INDEX live_steps_by_trial ON live_steps (trial);

-- The last sweep that asked for a trial before it was edited.
CREATE TABLE dropped (
    trial INTEGER PRIMARY KEY,
    sweep TEXT NOT NULL,
    code INTEGER,
    watched INTEGER,
    -- Counts up. The trials that one edit dropped share it. 0 for those that `--reuse` has brought.
    edit INTEGER NOT NULL
) STRICT;

-- The workers that may hold trials. A coordinator that follows a crash waits for them.
CREATE TABLE workers (
    id INTEGER PRIMARY KEY,
    host TEXT NOT NULL,
    job TEXT,
    pid INTEGER NOT NULL,
    pid_namespace TEXT NOT NULL
) STRICT;
