"""Strategies for JSON, valid and not."""

from hypothesis import strategies as st

JSON_TOKENS = [
    *(bytes([mark]) for mark in b'{}[],:"\\\n\r \0-.e'),
    *(b"null", b"NaN", b"1e999", b"\\ud800", b"\\u0000", b"}{", b"\xef\xbb\xbf", b"9" * 5000, b"[" * 5000),
]
ODD_VALUES = st.sampled_from([-1, 0, 1, 2**31, 2**63, 10**400, 0.5, "", ".", "..", "/", "\0", "\ud800"])
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | ODD_VALUES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=4,
)
_GONE = object()


def with_a_value_changed(document):
    """The document with one value, at any depth, replaced or taken out."""
    paths = st.sampled_from(list(_paths(document)))
    return st.builds(_replaced, st.just(document), paths, ODD_VALUES | JSON_VALUES | st.just(_GONE))


def _paths(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (key,)
            yield from ((key, *rest) for rest in _paths(value[key]))


def _replaced(container, path, value):
    copy, (key, *rest) = container.copy(), path
    copy[key] = _replaced(copy[key], rest, value) if rest else value
    if copy[key] is _GONE:
        del copy[key]
    return copy
