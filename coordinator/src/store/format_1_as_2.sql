-- Shows a file of format 1 as format 2 without writing to it. SQLite looks for a name in `temp` first.

CREATE TEMP TABLE listings (key INTEGER PRIMARY KEY, listing TEXT);
CREATE TEMP TABLE dropped (trial INTEGER PRIMARY KEY, sweep TEXT, inputs INTEGER, scripts INTEGER, edit INTEGER);
CREATE TEMP TABLE live_steps (trial INTEGER, lines TEXT);
CREATE TEMP TABLE workers (id INTEGER PRIMARY KEY);
CREATE TEMP VIEW sweeps AS SELECT *, NULL AS inputs, NULL AS scripts FROM main.sweeps;
CREATE TEMP VIEW results AS
    SELECT *, (SELECT cpus FROM former_cpus WHERE former_cpus.trial = old.trial) AS cpus, NULL AS accounting, NULL AS scripts, NULL AS steps
    FROM main.results AS old;
