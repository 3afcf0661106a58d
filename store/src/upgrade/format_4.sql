-- From format 3 to format 4.

ALTER TABLE results ADD COLUMN cpu_time_limit_millis INTEGER;
ALTER TABLE replaced_results ADD COLUMN cpu_time_limit_millis INTEGER;
ALTER TABLE results ADD COLUMN has_files INTEGER;
ALTER TABLE replaced_results ADD COLUMN has_files INTEGER;
ALTER TABLE results ADD COLUMN is_starved INTEGER;
ALTER TABLE replaced_results ADD COLUMN is_starved INTEGER;
ALTER TABLE results ADD COLUMN stop_rule INTEGER;
ALTER TABLE replaced_results ADD COLUMN stop_rule INTEGER;

CREATE TABLE short_ids (
    trial INTEGER PRIMARY KEY,
    scripts INTEGER
) STRICT;
INSERT INTO short_ids
SELECT key, coalesce(
    (SELECT scripts FROM results WHERE trial = trials.key),
    (SELECT scripts FROM members JOIN sweeps ON sweeps.key = sweep WHERE trial = trials.key),
    (SELECT scripts FROM dropped WHERE trial = trials.key)
) FROM trials WHERE pipeline = 'command';

UPDATE results SET scripts = NULL WHERE scripts IS NOT NULL;
UPDATE replaced_results SET scripts = NULL;
UPDATE sweeps SET scripts = NULL;
UPDATE dropped SET scripts = NULL;
ALTER TABLE results RENAME COLUMN scripts TO mentioned;
ALTER TABLE replaced_results RENAME COLUMN scripts TO mentioned;
ALTER TABLE sweeps RENAME COLUMN inputs TO code;
ALTER TABLE sweeps RENAME COLUMN scripts TO watched;
ALTER TABLE sweeps ADD COLUMN mentioned INTEGER;
ALTER TABLE dropped RENAME COLUMN inputs TO code;
ALTER TABLE dropped RENAME COLUMN scripts TO watched;
