"""Unpacking gzip, without trusting it to be of a sensible size."""

import gzip
import io

from .contents import NotAResultError

SIGNATURE = b"\x1f\x8b"
#: Results pack by a factor of under ten, and a run of zeros by a thousand.
_MOST_RATIO = 100
_FREE_BYTES = 2**24
_PART_BYTES = 2**20


def unpack_gzip(packed: bytes) -> bytes:
    """The content, refused as soon as it has grown as no result does."""
    source, content = io.BytesIO(packed), io.BytesIO()
    with gzip.open(source) as file:
        while part := file.read(_PART_BYTES):
            content.write(part)
            if content.tell() > _FREE_BYTES + _MOST_RATIO * source.tell():
                raise NotAResultError(
                    f"it unpacks to over {_MOST_RATIO} times its size, which no saved "
                    "result does. If you trust it, unpack it with gunzip and read that"
                )
    return content.getvalue()
