"""Is a review angry? A word list and a pause stand in for a slow model."""

import json
import re
import sys
import time

WORDS: set[str] = {"furious", "refund", "rubbish", "worst"}


def is_angry(text: str) -> bool:
    time.sleep(0.002)
    return not WORDS.isdisjoint(re.findall(r"\w+", text.lower()))


# One array of arguments a line in, one value a line out. The flush sends it at once.
for line in sys.stdin.buffer:
    print(json.dumps(is_angry(*json.loads(line))), flush=True)
