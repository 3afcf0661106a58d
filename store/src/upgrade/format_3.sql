-- From format 2 to format 3.

ALTER TABLE results ADD COLUMN is_marked_for_rerun INTEGER NOT NULL DEFAULT 0;
CREATE INDEX IF NOT EXISTS members_by_trial ON members (trial);

-- Format 1 recorded no accounting, and its release misread some files of programs and of cones in silence.
UPDATE results SET is_marked_for_rerun = 1
WHERE accounting IS NULL AND status != 'crashed' AND trial IN (
    SELECT key FROM trials WHERE pipeline != 'command' AND parameters ->> 'instance' IS NOT NULL
);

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
    scripts INTEGER,
    steps TEXT,
    is_marked_for_rerun INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE generations (
    trial INTEGER PRIMARY KEY,
    generation INTEGER NOT NULL
) STRICT;

-- The workers of an earlier build cannot come back, and a job's id is now text.
DROP TABLE workers;
CREATE TABLE workers (
    id INTEGER PRIMARY KEY,
    host TEXT NOT NULL,
    job TEXT,
    pid INTEGER NOT NULL,
    pid_namespace TEXT NOT NULL
) STRICT;
