"""Asks a Hugging Face classifier about film reviews, and only about those that matter.

pip install torch transformers
python docs/examples/python/sentiment.py FOLDER

FOLDER holds reviews.csv (movie_id, created, text) and movies.csv (movie_id, title, genre).
"""

import sys
from pathlib import Path

import pao_sql
from transformers import pipeline

MODEL = "distilbert/distilbert-base-uncased-finetuned-sst-2-english"

QUERIES = {
    "Horror films that somebody disliked": """
        SELECT title FROM movies m
        WHERE genre LIKE '%Horror%'
          AND EXISTS (FROM reviews r WHERE r.movie_id = m.movie_id AND is_negative(r.text))
        ORDER BY title""",
    "The latest bad reviews": """
        SELECT title, created, text FROM reviews JOIN movies USING (movie_id)
        WHERE is_negative(text)
        ORDER BY created DESC LIMIT 5""",
}


def main(folder: Path) -> None:
    classifier = pipeline("text-classification", model=MODEL)

    def is_negative(texts: list[str]) -> list[bool]:
        return [answer["label"] == "NEGATIVE" for answer in classifier(texts, truncation=True)]

    db = pao_sql.connect()
    db.register("reviews", folder / "reviews.csv")
    db.register("movies", folder / "movies.csv")
    # With a version the answers are stored, so a second run makes no call.
    db.function("is_negative", is_negative, batched=True, batch_size=32, version=MODEL)
    [(reviews,)] = db.sql("SELECT count(*) FROM reviews").fetchall()
    for question, query in QUERIES.items():
        result = db.sql(query)
        print(f"{question}\n{result}\n{result.summary['calls']} calls for {reviews:,} reviews.")
        print(f"{result.plan.verdict}\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
