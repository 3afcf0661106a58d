-- From format 1 to format 2.

CREATE TABLE listings (
    key INTEGER PRIMARY KEY,
    listing TEXT NOT NULL UNIQUE
) STRICT;

-- The listings of a sweep's `inputs`, and of its other scripts. NULL where format 1 did not record them.
ALTER TABLE sweeps ADD COLUMN inputs INTEGER;
ALTER TABLE sweeps ADD COLUMN scripts INTEGER;

-- The CPUs that it ran on; NULL for 1.
ALTER TABLE results ADD COLUMN cpus INTEGER;
ALTER TABLE results ADD COLUMN accounting TEXT;
-- The listing of the scripts that it ran.
ALTER TABLE results ADD COLUMN scripts INTEGER;
-- Its curve, as one JSON object a line; NULL if it has none.
ALTER TABLE results ADD COLUMN steps TEXT;

-- The curves of the trials that are running, in pieces.
CREATE TABLE live_steps (
    trial INTEGER NOT NULL,
    lines TEXT NOT NULL
) STRICT;
CREATE INDEX live_steps_by_trial ON live_steps (trial);

-- Set where the loss is the guess that this worker had died. The row goes if the worker returns.
ALTER TABLE attempts ADD COLUMN worker INTEGER;

-- The last sweep that asked for a trial before it was edited.
CREATE TABLE dropped (
    trial INTEGER PRIMARY KEY,
    sweep TEXT NOT NULL,
    inputs INTEGER,
    scripts INTEGER,
    -- Counts up. The trials that one edit dropped share it.
    edit INTEGER NOT NULL
) STRICT;

-- The workers that may hold trials. A coordinator that follows a crash waits for them.
CREATE TABLE workers (
    id INTEGER PRIMARY KEY,
    host TEXT NOT NULL,
    slurm_job INTEGER,
    pid INTEGER NOT NULL,
    pid_namespace TEXT NOT NULL
) STRICT;
