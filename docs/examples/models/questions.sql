-- Two questions and a join, with the question about every review written first.
SELECT m.title, r.text
FROM reviews r JOIN movies m USING (movie_id)
WHERE ai_filter('Did the critic like the film?', r.text)
  AND ai_filter('Is this a musical?', m.title, m.genre)
