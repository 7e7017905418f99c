"""QDP tables, whose READ commands say which columns are errors."""

import re

from .from_text import read_text
from .raw import RawTable

_READ = r"(?mi)^[ \t]*READ[ \t]+[ST]ERR?\b.*"
#: QDP's word for no data, and the number that XRONOS writes for it.
_NO_DATA = r"(?i)(?<!\S)(NO|-1\.20*\d?E-34)(?!\S)"


def is_qdp(text: str) -> bool:
    """Whether a text declares its errors as QDP does."""
    return bool(re.search(_READ, text[:10_000]))


def read_qdp(text: str) -> RawTable:
    """Read the first vector as the times, and the second as the values."""
    n_errors: dict[int, int] = {}
    commands = " ".join(line.partition("!")[0] for line in re.findall(_READ, text))
    for kind, vectors in re.findall(r"(?i)\b([ST])ERR?((?:\s+\d+)+)", commands):
        n_errors |= dict.fromkeys(map(int, vectors.split()), 1 + (kind in "Tt"))
    # Commands and the rows that part the data sets are blanked, keeping line numbers.
    text = re.sub(r"(?mi)^[ \t]*[a-z@].*", "", text)
    raw = read_text(re.sub(_NO_DATA, "nan", text))
    names = list(raw.columns)
    raw.time_column = names[0]
    position, vector = 1 + n_errors.get(1, 0), 2
    while position < len(names):
        raw.value_column = raw.value_column or names[position]
        if vector in n_errors and position + 1 < len(names):
            raw.error_columns[names[position]] = names[position + 1]
        position, vector = position + 1 + n_errors.get(vector, 0), vector + 1
    return raw
