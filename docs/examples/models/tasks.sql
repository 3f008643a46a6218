-- Each model function on the first 12 reviews, beside the data set's own labels.
SELECT sentiment,
       ai_filter('Did the critic like the film?', text) AS liked,
       ai_filter('Is this review in English? ' || text) AS english,
       ai_classify(text, ['POSITIVE', 'NEGATIVE']) AS label,
       ai_score(text, 'How much the critic liked the film', 1, 5) AS stars,
       ai_extract(text, ['actor']).actor,
       ai_complete('Give this review a title of three words: ' || text) AS title
FROM (SELECT DISTINCT review_id, sentiment, text FROM reviews ORDER BY review_id LIMIT 12)
