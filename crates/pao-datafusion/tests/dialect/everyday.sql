-- Queries as users of DuckDB write them. Each must give DuckDB's rows, in order if it ends in ORDER BY.
CREATE TABLE emp AS
SELECT id, name, dept, boss, pay::DOUBLE AS pay, hired::DATE AS hired, seen::TIMESTAMP AS seen, active
FROM (VALUES
    (1, 'Ann Lee', 10, NULL, 120.5, '2019-03-15', '2024-01-31 08:30:15', true),
    (2, 'bob', 10, 1, 80, '2020-02-29', '2024-02-29 23:59:59', false),
    (3, 'Zoë Müller', 20, 1, 80, '2021-12-31', '2023-12-31 00:00:00', true),
    (4, '  Dan ', 20, 3, NULL, '2023-01-01', NULL, NULL),
    (5, NULL, NULL, 3, 45.25, NULL, '2024-07-04 12:00:00', true),
    (6, 'eve-42@x.org', 40, 2, 60, '1969-07-20', '1969-07-20 20:17:40', false)
) x(id, name, dept, boss, pay, hired, seen, active);
CREATE TABLE dept AS FROM (VALUES (10, 'Sales'), (20, 'Tech'), (30, 'Legal')) x(dept, title);
CREATE TABLE doc AS FROM (VALUES
    (1, {'city': 'Oslo', 'Zip': 150, 'geo': {'lat': 59}}, [3, 1, 2], ['a', 'b'], '{"a": {"b": [1, "x"]}, "n": 5}'),
    (2, {'city': 'Rome', 'Zip': 100, 'geo': {'lat': 41}}, [7, NULL], ['b'], '{"n": null}'),
    (3, NULL, [], NULL, NULL)
) x(id, addr, nums, tags, js);

-- USING and NATURAL
SELECT k FROM (VALUES (1)) a(k) RIGHT JOIN (VALUES (2)) b(k) USING (k);
SELECT k, a.k, b.k FROM (VALUES (1)) a(k) FULL JOIN (VALUES (2.5)) b(k) USING (k);
SELECT count(*) FROM emp JOIN dept USING (dept) WHERE dept = 10;
SELECT * FROM emp NATURAL FULL JOIN dept;
SELECT d.*, e.id FROM emp e RIGHT JOIN dept d USING (dept);
SELECT dept, count(id) FROM emp FULL JOIN dept USING (dept) GROUP BY dept HAVING dept > 10 ORDER BY dept;
SELECT * FROM dept a FULL JOIN (SELECT dept, id FROM emp) b USING (dept) FULL JOIN (VALUES (30), (50)) c(dept) USING (dept);
SELECT dept, (SELECT count(*) FROM doc WHERE id * 10 < dept) FROM emp FULL JOIN dept USING (dept) GROUP BY dept;
SELECT id FROM emp SEMI JOIN dept USING (dept);
SELECT id FROM emp ANTI JOIN dept USING (dept);
SELECT x.title FROM (emp JOIN dept USING (dept)) x;

-- Select lists
FROM dept;
FROM dept WHERE dept > 10 ORDER BY title;
FROM emp e, dept d SELECT e.id, title WHERE e.dept = d.dept;
WITH x AS (FROM dept) FROM x UNION ALL FROM (FROM x LIMIT 0);
TABLE dept;
SELECT id, +id, id, id + 1, id + 1, id::VARCHAR, id::DOUBLE, 1, 1 FROM emp;
SELECT count(*), count(*), sum(id), sum(id), sum(id::DOUBLE), count(1) FROM emp;
SELECT * FROM (SELECT id, id FROM emp);
SELECT *, id FROM emp ORDER BY id;
SELECT id AS a, dept AS a FROM emp;
SELECT id + 1 AS next, next * 2 AS twice FROM emp WHERE twice > 6;
SELECT * EXCLUDE (pay, hired) REPLACE (id * 2 AS id) FROM emp;
SELECT t FROM (SELECT * RENAME (title AS t) FROM dept);
SELECT max(COLUMNS('^(id|pay)$')) FROM emp;
SELECT count(COLUMNS(*)) FROM emp;
SELECT ID, "Name", EMP.Dept, FROM EMP;
SELECT "total" FROM (SELECT 1 AS "Total");
SELECT DISTINCT ON (dept) dept, id FROM emp ORDER BY pay DESC NULLS LAST, id;
SELECT DISTINCT dept + 1 FROM emp ORDER BY dept + 1;
SELECT dept, id % 2 FROM emp ORDER BY ALL;
SELECT -id AS id FROM emp ORDER BY id;
SELECT name FROM emp ORDER BY pay NULLS FIRST, id DESC LIMIT 1 + 2 OFFSET 1;
SELECT id FROM emp ORDER BY id OFFSET 1 ROWS FETCH FIRST 2 ROWS ONLY;
SELECT * FROM (SELECT id FROM emp ORDER BY id DESC) LIMIT 2;
VALUES (1, 'a'), (2.5, NULL), ((SELECT max(id) FROM emp), 'c');
SELECT 1 WHERE false;

-- Groups and windows
SELECT dept, active, count(*), sum(pay) FROM emp GROUP BY ALL;
SELECT dept % 20 AS d, count(*) AS n FROM emp GROUP BY d HAVING n > 1;
SELECT dept, sum(pay) AS pay FROM emp GROUP BY 1 HAVING pay > 100 ORDER BY pay;
SELECT dept, active, grouping(dept), grouping(dept, active), count(*) FROM emp GROUP BY CUBE (dept, active);
SELECT dept + 1, sum(id) FROM emp GROUP BY GROUPING SETS ((dept + 1), ());
SELECT dept, count(*) FROM emp WHERE id > 9 GROUP BY ROLLUP (dept);
SELECT dept, active FROM emp GROUP BY dept, ROLLUP (active);
SELECT 1 FROM emp HAVING count(*) > 1;
SELECT count(), count(DISTINCT dept), count(*) FILTER (WHERE active), count_if(pay > 70), sum(active) FROM emp;
SELECT count(DISTINCT (dept, active)) FROM emp;
SELECT avg(id), median(id), median(pay), stddev(pay), variance(pay), var_pop(id), corr(id, pay), mode(pay) FROM emp;
SELECT quantile_cont(pay, 0.25), quantile_disc(id, 0.5), percentile_cont(0.5) WITHIN GROUP (ORDER BY pay), product(id) FROM emp;
SELECT dept, arg_max(name, id), min_by(name, id), first(id ORDER BY id DESC), last(id ORDER BY id), bool_and(active) FROM emp GROUP BY dept;
SELECT dept, string_agg(name, '; ' ORDER BY id), string_agg(id ORDER BY id DESC), list(id ORDER BY id) FROM emp GROUP BY dept;
SELECT string_agg(DISTINCT dept::VARCHAR, ',' ORDER BY dept::VARCHAR), any_value(1), min(hired), max(name) FROM emp;
SELECT id, sum(pay) OVER w, rank() OVER (w ORDER BY pay), count(*) OVER () FROM emp WINDOW w AS (PARTITION BY dept);
SELECT id FROM emp QUALIFY row_number() OVER (PARTITION BY dept ORDER BY id DESC) = 1;
SELECT id, rank() OVER w AS r FROM emp WINDOW w AS (ORDER BY pay) QUALIFY r < 3;
SELECT id, lag(pay, 1, 0) OVER w, lead(id, 2) OVER w, ntile(4) OVER w, first_value(pay) OVER w, nth_value(id, 2) OVER w FROM emp WINDOW w AS (ORDER BY id);
SELECT id, last_value(pay IGNORE NULLS) OVER (ORDER BY id), percent_rank() OVER (ORDER BY dept), cume_dist() OVER (ORDER BY dept) FROM emp;
SELECT id, avg(pay) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING), sum(id) OVER (ORDER BY dept RANGE BETWEEN 10 PRECEDING AND CURRENT ROW) FROM emp;
SELECT id, count(*) OVER (ORDER BY hired RANGE BETWEEN INTERVAL 1 YEAR PRECEDING AND CURRENT ROW) FROM emp;
SELECT id, count_if(active) OVER (ORDER BY id), count(DISTINCT dept) OVER (), sum(id) FILTER (WHERE active) OVER () FROM emp;
SELECT id, string_agg(name, ',') OVER (ORDER BY id), list(id) OVER (ORDER BY id), first(id) OVER (ORDER BY id DESC) FROM emp;
SELECT dept, sum(pay) / sum(sum(pay)) OVER (), rank() OVER (ORDER BY count(*) DESC) FROM emp GROUP BY dept;
SELECT id, row_number() OVER (ORDER BY id) - 3, row_number() OVER (ORDER BY id) - id FROM emp;
SELECT id, rank() OVER (ORDER BY pay) - rank() OVER (ORDER BY id), -row_number() OVER (ORDER BY id), (row_number() OVER (ORDER BY id) - 1) // 2 FROM emp;
SELECT id, count(*) OVER (ORDER BY hired RANGE BETWEEN 400 PRECEDING AND CURRENT ROW), lag(pay, 1, id) OVER (ORDER BY id), lead(boss, 2, -id) OVER (ORDER BY id) FROM emp;
SELECT count(*) FILTER (id > 2), median(name), median(hired), avg(seen)::DATE, approx_count_distinct(pay), weighted_avg(pay, id) FROM emp;
SELECT quantile_cont(pay, [0.25, 0.9]), quantile_disc(id, [0.1, 0.5]), percentile_disc(0.3) WITHIN GROUP (ORDER BY id), mode() WITHIN GROUP (ORDER BY dept) FROM emp;

-- Subqueries
SELECT (SELECT count(*) FROM emp x WHERE x.id < emp.id) FROM emp;
SELECT sum((SELECT count(*) FROM emp WHERE emp.dept = dept.dept)) FROM dept;
SELECT id, (SELECT title FROM dept WHERE dept.dept = emp.dept) FROM emp;
SELECT id, (SELECT name FROM emp x WHERE x.hired < emp.hired ORDER BY hired DESC LIMIT 1) FROM emp;
SELECT id, CASE WHEN dept = 40 THEN (SELECT id FROM emp x WHERE x.dept = emp.dept) END FROM emp WHERE dept = 40;
SELECT id FROM emp e ORDER BY (SELECT count(*) FROM emp WHERE boss = e.id) DESC, id;
SELECT (SELECT title FROM dept WHERE dept.dept = emp.dept), count(*) FROM emp GROUP BY (SELECT title FROM dept WHERE dept.dept = emp.dept);
SELECT dept FROM emp e GROUP BY dept HAVING EXISTS (SELECT 1 FROM emp x WHERE x.id > max(e.id));
SELECT id, dept IN (SELECT dept FROM dept), id NOT IN (SELECT boss FROM emp), pay >= ALL (SELECT pay FROM emp WHERE dept = 10) FROM emp;
SELECT id FROM emp WHERE (dept, pay) IN (SELECT dept, max(pay) FROM emp GROUP BY dept);
SELECT id FROM emp WHERE (dept, id) IN ((10, 1), (20, 4));
SELECT id FROM emp WHERE (dept, id) > (10, 1) AND dept IS NOT NULL;
SELECT title, x.* FROM dept d, LATERAL (SELECT id FROM emp WHERE dept = d.dept ORDER BY id DESC LIMIT 1) x;
SELECT title, n FROM dept d, (SELECT count(*) AS n FROM emp WHERE dept = d.dept);
SELECT title, ARRAY(SELECT id FROM emp WHERE dept = d.dept AND id % 2 = 0) FROM dept d;
WITH r AS (SELECT pay, row_number() OVER (ORDER BY id) AS n FROM emp) SELECT n, (SELECT sum(pay) FROM r x WHERE x.n <= r.n) FROM r;
SELECT dept, (SELECT count(*) FROM emp WHERE pay > mean) FROM (SELECT dept, avg(pay) AS mean FROM emp GROUP BY dept);
SELECT (SELECT count(*) FROM emp WHERE id < best.id) FROM (SELECT id FROM emp ORDER BY id DESC LIMIT 2) best;
SELECT (WITH own AS (SELECT id FROM emp WHERE dept = t.dept) SELECT max(id + (SELECT count(*) FROM own)) FROM emp t) FROM dept t;
SELECT e.id, d.title FROM emp e LEFT JOIN dept d ON d.dept = (SELECT max(dept) FROM dept WHERE dept <= e.dept);
SELECT dept, (SELECT count(*) FROM doc WHERE id < sum(e.id + (SELECT min(id) FROM doc WHERE id >= e.boss)) - 4) FROM emp e GROUP BY dept;
SELECT n, (SELECT id FROM emp WHERE id > n ORDER BY id LIMIT 1) FROM (SELECT row_number() OVER (ORDER BY dept, title) AS n FROM dept);
SELECT a.id, b.id FROM (SELECT id FROM emp ORDER BY id LIMIT 3) a FULL JOIN doc b ON b.id = (SELECT id FROM emp WHERE id > a.id + b.id - 2 ORDER BY 1 LIMIT 1);
SELECT (SELECT count(*) FROM doc WHERE EXISTS (SELECT emp.id FROM dept) GROUP BY id > 9) FROM emp;

-- Sets and CTEs
SELECT id FROM emp UNION SELECT 2.5 UNION SELECT NULL ORDER BY 1;
SELECT id, name FROM emp UNION ALL BY NAME SELECT title AS name, dept FROM dept;
(SELECT id FROM emp ORDER BY id LIMIT 2) UNION ALL (SELECT dept FROM dept ORDER BY 1 DESC LIMIT 1) ORDER BY id DESC;
SELECT dept FROM emp EXCEPT ALL SELECT dept FROM dept INTERSECT SELECT 10;
SELECT id, id FROM emp INTERSECT SELECT boss, boss FROM emp;
SELECT 1 UNION ALL SELECT 'a';
WITH x(a) AS MATERIALIZED (SELECT dept, title FROM dept), y AS (WITH x AS (SELECT 1 AS a) FROM x) FROM x, y;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5) SELECT sum(i) FROM n;
WITH RECURSIVE chain AS (SELECT id, 0 AS depth, name AS path FROM emp WHERE boss IS NULL
    UNION ALL SELECT e.id, depth + 1, path || '/' || e.name FROM emp e JOIN chain c ON e.boss = c.id) FROM chain;
WITH RECURSIVE n(i) AS (SELECT 0 UNION SELECT (i + 1) % 3 FROM n) SELECT a.i, b.i FROM n a, n b WHERE a.i < b.i;
SELECT range, i, generate_series FROM range(2), range(1, 3) t(i), generate_series(1, 2);
SELECT id, i FROM emp, range(id) t(i) WHERE id < 3;

-- Samples
SELECT count(*) FROM emp TABLESAMPLE (4 ROWS);
SELECT count(*) FROM emp e, dept USING SAMPLE 5;
SELECT count(*) FROM (FROM emp USING SAMPLE reservoir(2 ROWS) REPEATABLE (7));
SELECT count(*) FROM emp USING SAMPLE 100% (bernoulli, 3);

-- Structs, lists and maps
SELECT addr.city, doc.addr.zip, addr['city'], addr.geo.lat, (addr).geo['lat'], struct_extract(addr, 'city') FROM doc;
SELECT addr.* FROM doc;
SELECT city FROM (SELECT addr.city FROM doc) WHERE city > 'P';
SELECT addr.city, count(*) FROM doc WHERE addr.geo.lat > 0 GROUP BY addr.city ORDER BY addr.city;
SELECT id, (SELECT count(*) FROM emp WHERE pay < d.addr.zip) FROM doc d;
SELECT nums[1], nums[-1], nums[9], nums[id], nums[1:2], nums[2:], nums[:1], len(nums), length(tags), array_length(nums) FROM doc;
SELECT list_contains(nums, 1), contains(tags, 'a'), list_sort(nums), list_position(nums, 2), list_sum(nums), list_max(nums), list_min(nums) FROM doc;
SELECT list_transform(nums, lambda x: x * id), list_filter(nums, lambda x: x > 1), array_to_string(tags, '-') FROM doc;
SELECT [id, 2], list_value(1, 2) || [3], list_concat([1], [2]), flatten([[1], [2]]), range(3), 2 = ANY ([1, 2]) FROM doc;
SELECT id, unnest(nums) FROM doc WHERE len(nums) > 0;
SELECT unnest([1, 2, 3]) + 1, unnest(['a']);
SELECT id, n FROM doc, unnest(nums) AS u(n);
SELECT id, tag FROM doc LEFT JOIN unnest(tags) u(tag) ON true;
SELECT * FROM unnest([5, 6]) WITH ORDINALITY;
SELECT tag, count(*) FROM (SELECT unnest(tags) AS tag FROM doc) GROUP BY tag;
SELECT id FROM doc WHERE EXISTS (SELECT 1 FROM unnest(nums) u(n) WHERE n > 5);
SELECT {'a': id, 'b': [id]}.b[1], struct_pack(x := id).x, [{'k': 1}][1].k, MAP {'a': 1}['a'], MAP {1: 'x'}[2], map_keys(MAP {1: 2}) FROM doc;
SELECT js->>'n', js->>'$.a.b[1]', json_extract_string(js, '/a/b/0') FROM doc;
SELECT id FROM doc WHERE js->>'n' = '5';
SELECT js->'a'->'b'->>-1, json_extract(js, '$.a.b'), js->>'$.a.b[#-2]', json_valid(js), json_keys(js), json_array_length(js, '$.a.b') FROM doc;
SELECT to_json(addr), to_json(nums), json_object('k', id), addr::VARCHAR, nums::VARCHAR, ['a b', 'c,d', '']::VARCHAR, MAP {id: 'x'}::VARCHAR FROM doc;
SELECT 1 IN nums, id NOT IN [1, NULL], list_contains([NULL::INT], id), array_sort(nums), list_sort(nums, 'ASC'), list_cosine_similarity([1.0, id], [2.0, 1.0]) FROM doc;
SELECT d.user['city'], d.user.geo['lat'] FROM (SELECT addr AS user FROM doc) d;

-- Dates
SELECT year(hired), month(hired), day(hired), quarter(hired), week(hired), dayofweek(hired), isodow(hired), dayofyear(hired), yearweek(hired), decade(hired), century(hired) FROM emp;
SELECT hour(seen), minute(seen), second(seen), epoch(seen), epoch_ms(seen), epoch(hired), dayname(seen), monthname(hired), last_day(hired) FROM emp;
SELECT extract(year FROM hired), extract('dow' FROM seen), extract(isodow FROM hired), date_part('month', hired), extract(epoch FROM seen), extract(decade FROM hired) FROM emp;
SELECT date_trunc('month', hired), date_trunc('week', seen), date_trunc('hour', seen), seen::DATE, hired::TIMESTAMP, seen::TIME, time_bucket(INTERVAL 7 DAY, hired) FROM emp;
SELECT date_diff('day', hired, seen), datediff('month', hired, seen), date_diff('year', hired, DATE '2024-01-01'), date_diff('hour', hired, seen), date_diff('week', hired, seen) FROM emp;
SELECT hired + 1, hired - 30, hired - DATE '2020-01-01', hired + INTERVAL 1 MONTH, seen - INTERVAL '90 minutes', hired + INTERVAL (id) DAY, date_add(hired, INTERVAL 1 YEAR), hired + to_days(id) FROM emp;
SELECT hired + id * INTERVAL 1 DAY, epoch(seen - hired::TIMESTAMP) FROM emp;
SELECT strftime(hired, '%Y/%m/%d %a %-d %b'), strftime(seen, '%H:%M:%S.%f'), strftime('%y', hired), hired::VARCHAR, seen::VARCHAR FROM emp;
SELECT strptime('03/04/2021', '%d/%m/%Y'), strptime('2021-03-04 17:06', '%Y-%m-%d %H:%M'), strptime('May 2020', '%B %Y'), try_strptime('x', '%Y'), make_date(2024, 2, 29), make_timestamp(2024, 1, 2, 3, 4, 5), epoch_ms(86400000);
SELECT id FROM emp WHERE hired BETWEEN '2020-01-01' AND '2021-12-31' OR seen > '2024-07-01' OR hired > current_date;
SELECT year(DATE '2024-05-06'), TIMESTAMP '9999-12-31 00:00:00', DATE '9999-12-31' + INTERVAL 0 DAY, greatest(DATE '2020-01-01', DATE '2021-01-01');
SELECT hired + INTERVAL 1 HOUR, hired - INTERVAL '36 hours', INTERVAL (id) MINUTE + hired, hired + (seen - hired) FROM emp;
SELECT seen - hired > INTERVAL 1 DAY, seen - hired < INTERVAL '3 years', seen - hired BETWEEN '1 hour' AND INTERVAL 800 DAY, INTERVAL 1 DAY = INTERVAL 24 HOUR FROM emp;
SELECT extract(hour FROM seen - hired), extract(day FROM seen - hired), minute(seen - hired), year(age(seen, hired)), month(age(hired, seen)), day(age(seen, hired)) FROM emp;
SELECT date_sub('day', hired, seen), date_sub('month', hired, seen), date_sub('year', seen, hired), days_in_month(hired), epoch_ns(seen) FROM emp;
SELECT coalesce(hired, '2000-01-01'), greatest(seen, '2024-02-01'), seen > '2024-01-31 08:30', strftime(seen, '%c|%x'), strptime('2/1/69', ['%Y-%m-%d', '%d/%m/%y']) FROM emp;

-- Text and hashes
SELECT len(name), length(name), strlen(name), upper(name), lcase(name), trim(name), ltrim(name), reverse(name), left(name, 2), right(name, -2), name[2], name[2:4], name[-2:] FROM emp;
SELECT substr(name, 2), substring(name, 2, 3), substring(name FROM 2 FOR 1), substr(name, -3), substr(name, -3, 2), substr(name, 0, 2), position('e' IN name), instr(name, 'e'), strpos(name, 'z') FROM emp;
SELECT name || '!', name || id, concat(name, '-', id), concat_ws('-', name, dept), replace(name, 'e', '3'), repeat('a', id), lpad(id::VARCHAR, 3, '0'), rpad(name, 4, '.'), translate(name, 'ab', 'x') FROM emp;
SELECT starts_with(name, 'A'), suffix(name, 'e'), contains(name, 'o'), name LIKE '_o%', name ILIKE 'a%', name NOT LIKE '%e%', name SIMILAR TO '[a-z]+', name LIKE '%$%' ESCAPE '$' FROM emp;
SELECT split_part(name, ' ', 2), string_split(name, ' '), str_split(name, ' ')[1], regexp_split_to_array(name, '[-@]'), strip_accents(name), ascii(name), chr(65), levenshtein(name, 'bob') FROM emp;
SELECT regexp_matches(name, '\d+'), regexp_extract(name, '\d+'), regexp_extract(name, '(\w)(x)?(\w)', 3), regexp_extract_all(name, '[aeo]'), regexp_replace(name, '[aeo]', '*', 'g'), regexp_replace(name, '(\S+) (\S+)', '\2 \1'), regexp_full_match(name, 'b.b') FROM emp;
SELECT md5(name), sha1(name), sha256(name), hex(name), hex(id * 100), to_base64(name::BLOB), hash(name) = hash(name || '') FROM emp WHERE id IN (1, 2);
SELECT format('{} has {:.1f} {{}}', name, pay), printf('%s: %03d %5.2f%%', name, id, pay), name.upper(), (name).lower().len() FROM emp;
SELECT 'a' || 1 + 2, 'it''s', typeof(id::BIGINT), typeof(name), typeof(pay) FROM emp;
SELECT url_encode(name), url_decode(url_encode(name)), string_split(name, ''), 'e' IN name, format('{:,.2f}|{:+05d}|{:^7}|', pay * 1000, id, dept), printf('%X %.2e', id * 40, pay) FROM emp;

-- Numbers and conditions
SELECT id // 2, id % 4, -id % 4, id ** 2, pow(2, id), abs(-id), sign(id - 3), mod(id, 3), pay / 3, sqrt(id), ln(id), log(id), log2(id), exp(1), id & 3, id << 1 FROM emp;
SELECT round(pay), round(pay, 1), round(id), round(id * 17, -1), floor(pay), ceil(pay), ceiling(pay), trunc(pay), pay::DECIMAL(6, 1), least(id, dept), greatest(pay, 70), isnan(pay), isfinite(pay) FROM emp;
SELECT coalesce(dept, boss, 0), nullif(dept, 10), ifnull(name, '?'), if(active, 'y', 'n'), CASE dept WHEN 10 THEN 1 WHEN 20 THEN 2.5 END, active::INT, NOT active, active IS NOT TRUE FROM emp;
SELECT id FROM emp WHERE dept IS DISTINCT FROM 10 AND boss IS NOT DISTINCT FROM 3 OR id = 1;
SELECT id FROM emp WHERE dept NOT IN (10, NULL) OR id IN ('1', 2) OR id = '3';
SELECT id FROM emp WHERE id % 2;
SELECT TRY_CAST(name AS INT), '12'::INT + 1, ' 7 '::INT, '1.5'::DOUBLE, 'true'::BOOLEAN, 1_000, 1e3, 1::UTINYINT, 2::HUGEINT, 1.50::DECIMAL(4, 2)::VARCHAR FROM emp;
SELECT active = 1, active <> 'true', pay ISNULL, 1 AS isnull, fmod(-pay, 7), 7::HUGEINT // -2 FROM emp;
SELECT 123456789012345678901234::VARCHAR, 0.1234567890123456789012::DECIMAL(30, 22)::VARCHAR, 12345678901234567.88::DECIMAL(19, 2) = 12345678901234567.89;

-- Costly functions in lambdas
SELECT quantile_cont(half(id), [0.5, 0.7]), list_transform([1.5], lambda x: floor(x * count(half(id))) + floor(x * count(half(id)))) FROM emp;

-- Costly functions in a HAVING that has no GROUP BY
SELECT dept, n FROM dept d, LATERAL (SELECT count(*) AS n FROM emp WHERE dept = d.dept HAVING NOT odd(count(*)));
SELECT dept, (SELECT n FROM (SELECT count(*) AS n FROM emp WHERE dept = d.dept HAVING NOT odd(count(*)))) FROM dept d;
