-- Which kitchen products make their English-speaking buyers angry?
SELECT p.name, count(*) AS complaints
FROM reviews r
JOIN products p ON r.product_id = p.product_id
WHERE is_english(r.text)
  AND is_angry(r.text)
  AND p.category = 'kitchen'
GROUP BY p.name
ORDER BY complaints DESC, p.name;
