"""What the tests of warranty data share. A bar in a text stands for a line end."""

import io
from collections import Counter

from support import INF

import wearout as wo

RECORDS = {(0, 1): 13, (1, 2): 3, (2, 3): 5, (1, INF): 247, (2, INF): 293, (3, INF): 189}


def read(text, **options):
    return wo.read(io.StringIO(text.replace("|", "\n")), **options)


def merged(data):
    counts = Counter()
    for lower, upper, count in zip(data.lower, data.upper, data.count, strict=True):
        counts[float(lower), float(upper)] += int(count)
    return dict(counts)
