-- From format 4 to format 5.

CREATE TABLE origins (
    key INTEGER PRIMARY KEY,
    code TEXT NOT NULL,
    git_commit TEXT NOT NULL,
    recorded TEXT NOT NULL,
    UNIQUE (code, git_commit, recorded)
) STRICT;

ALTER TABLE results ADD COLUMN origin INTEGER;
ALTER TABLE replaced_results ADD COLUMN origin INTEGER;
