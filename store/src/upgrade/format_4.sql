-- From format 3 to format 4.

ALTER TABLE results ADD COLUMN cpu_time_limit_millis INTEGER;
ALTER TABLE replaced_results ADD COLUMN cpu_time_limit_millis INTEGER;
