-- An answer store of format version 1. Every later release must still read it.
PRAGMA application_id = 1885433665;
PRAGMA user_version = 1;
CREATE TABLE functions (id INTEGER PRIMARY KEY AUTOINCREMENT, fingerprint BLOB NOT NULL UNIQUE);
CREATE TABLE answers (
    function INTEGER NOT NULL,
    arguments BLOB NOT NULL,
    answer TEXT NOT NULL,
    input_tokens INTEGER NOT NULL,
    output_tokens INTEGER NOT NULL,
    nanos INTEGER,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (function, arguments)
) WITHOUT ROWID;
INSERT INTO functions VALUES
    (1, x'f7b77539ca8034c4f4f047c24424bf51'),
    (2, x'e64d8f3517c84dc1be1416b8c85439af');
INSERT INTO answers VALUES
    (1, x'ff617a808f965da7c9af0d2cb60cf4ce', '"één"', 0, 0, NULL, -3710066),
    (2, x'ff617a808f965da7c9af0d2cb60cf4ce', 'false', 49, 1, 51000000, 1369348540),
    (2, x'd9e928d38f21070b2199aecca657ca68', 'true', 51, 1, 52000000, 34175584);
