-- How the classifier judges the reviews of horror films, beside the data set's own labels.
SELECT r.sentiment, count(*) AS judged_positive
FROM reviews r JOIN movies m USING (movie_id)
WHERE is_positive(r.text) AND m.genre LIKE '%Horror%'
GROUP BY r.sentiment
ORDER BY r.sentiment
