SELECT s.name, count(*) AS complaints
FROM reviews r JOIN shops s ON s.id = r.shop
WHERE s.country = 'NL' AND is_english(r.body) AND is_angry(r.body)
GROUP BY s.name
ORDER BY complaints DESC, s.name;
