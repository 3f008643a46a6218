"""A sentiment classifier as an SQL function: is_positive(text).

--function 'is_positive=python3 docs/examples/models/is_positive.py'
"""

import json
import sys

from transformers import pipeline

MODEL = "distilbert/distilbert-base-uncased-finetuned-sst-2-english"


def main() -> None:
    # The program is started once, so the model is loaded once.
    classify = pipeline("text-classification", model=MODEL)
    for line in sys.stdin.buffer:
        (text,) = json.loads(line)
        label: str = classify(text, truncation=True)[0]["label"]
        print(json.dumps(label == "POSITIVE"), flush=True)


if __name__ == "__main__":
    main()
