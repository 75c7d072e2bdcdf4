"""Two tabs may change one lot. Each sends what it started from and what it made, and the difference is applied."""

from typing import Any

_ABSENT: Any = object()


def merged(stored: Any, base: Any, own: Any) -> Any:
    """A three-way merge. Where both have changed one value, the later change, `own`, stands.

    >>> merged({"melt": "PP", "exclude": ["3"]}, {}, {"exclude": ["7"], "operator": "B"})
    {'exclude': ['3', '7'], 'operator': 'B', 'melt': 'PP'}
    """
    if own == base:
        return stored
    if stored == base:
        return own
    kinds = {type(each) for each in (stored, base, own) if each is not _ABSENT}
    if kinds not in ({dict}, {list}):
        return own
    (kind,) = kinds
    stored, base, own = (kind() if each is _ABSENT else each for each in (stored, base, own))
    if kind is list:
        theirs = [entry for entry in stored if entry not in base and entry not in own]
        return [*theirs, *(entry for entry in own if entry in stored or entry not in base)]
    found = {key: merged(*(each.get(key, _ABSENT) for each in (stored, base, own))) for key in {**own, **stored}}
    return {key: value for key, value in found.items() if value is not _ABSENT}
