"""What a run is asked to do, as one frozen `Request` that knows where each of its values came from.

`options` declares each option, with the help of `option`. `making` turns a caller's values into a request,
and later adds what an index remembers, which is its `settings`. Both times the table in `conflicts` is
applied.
"""

from lshdedup.request.making import remembering, request_of
from lshdedup.request.model import Request

__all__ = ["Request", "remembering", "request_of"]
