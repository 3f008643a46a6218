-- Made-up tables and functions for the example in docs/postgres.md.
CREATE TABLE shops (id int PRIMARY KEY, name text, country text);
CREATE TABLE reviews (id int PRIMARY KEY, shop int REFERENCES shops, body text);
CREATE INDEX ON reviews (shop);

INSERT INTO shops
SELECT n, 'shop ' || n, (ARRAY['DE', 'FR', 'IT', 'NL'])[n % 4 + 1] FROM generate_series(1, 40) n;
INSERT INTO reviews
SELECT n, n % 40 + 1, left(code, 8) || CASE n % 23 WHEN 0 THEN ' refund ' ELSE '' END || right(code, 8)
FROM generate_series(1, 100000) n, md5(n::text) code;

-- These stand in for calls of a model. One keeps 94% of the reviews, and the other 0.4%.
CREATE FUNCTION is_english(body text) RETURNS boolean LANGUAGE plpgsql STABLE COST 40000
AS $$ BEGIN RETURN body NOT LIKE '%0'; END $$;
CREATE FUNCTION is_angry(body text) RETURNS boolean LANGUAGE plpgsql STABLE COST 50000
AS $$ BEGIN RETURN body LIKE 'ff%'; END $$;

ANALYZE shops, reviews;
