"""Is a review in English? A word list and a pause stand in for a slow model."""

import json
import re
import sys
import time

WORDS: set[str] = {"the", "this", "it", "for"}


def is_english(text: str) -> bool:
    time.sleep(0.002)
    return not WORDS.isdisjoint(re.findall(r"\w+", text.lower()))


# One array of arguments a line in, one value a line out. The flush sends it at once.
for line in sys.stdin.buffer:
    print(json.dumps(is_english(*json.loads(line))), flush=True)
