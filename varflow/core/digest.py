"""Short digests that are the same on every machine."""

import hashlib
import json
from typing import Any


def digest(*parts: Any) -> str:
    """Sixteen hex digits for anything that JSON can hold, dates included."""
    text = json.dumps(parts, sort_keys=True, default=str)
    return sha256(text.encode())[:16]


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
