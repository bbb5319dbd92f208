"""The request itself."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar

from lshdedup.request.option import Given, Origin
from lshdedup.request.options import AllOptions
from lshdedup.request.settings import PLAN_OPTIONS, REFERENCE_FIELDS, Reading, Scheme, Selection, Target

Settings = TypeVar("Settings", Reading, Selection, Scheme, Target)

_CONTENT_FIELDS = ("text_fields", "set_field", "vector_field")
# An option that is given ends the remembered ones that it would otherwise clash with.
_SUPERSEDES = {
    "threshold": ("max_distance", *PLAN_OPTIONS),
    "max_distance": ("threshold", *PLAN_OPTIONS),
    "recall": PLAN_OPTIONS,
    "hashes": PLAN_OPTIONS,
    **dict.fromkeys(PLAN_OPTIONS, PLAN_OPTIONS),
    **dict.fromkeys(_CONTENT_FIELDS, _CONTENT_FIELDS),
}


@dataclass(frozen=True)
class Request(AllOptions):
    """Each option is an attribute. `scheme` and `target` take in the defaults and what an index holds."""

    command: str = ""  # for the rules that only one has
    earlier_page: tuple[str, ...] = ()  # the path of one that this run replaces, and so does not read
    scheme: Scheme = Scheme()  # noqa: RUF009
    target: Target = Target()  # noqa: RUF009

    def origin(self, name: str) -> Origin | None:
        """None where the default holds."""
        return self.given[name].origin if name in self.given else None

    def asks_for(self, name: str) -> bool:
        """Whether the user did, in this run."""
        is_own = self.origin(name) in (Origin.ASKED, Origin.VARIABLE, Origin.CONFIG)
        return is_own and self.given[name].value is not False

    def having(self, origin: Origin = Origin.IMPLIED, **values: Any) -> Self:
        return replace(self, given={**self.given, **{name: Given(values[name], origin) for name in values}})

    def without(self, *names: str) -> Self:
        return replace(self, given={name: each for name, each in self.given.items() if name not in names})

    def over(self, settings: Settings) -> Settings:
        """Those settings, but for what this request has to say of them."""
        own: dict[str, Any] = {each.name: each.default for each in fields(settings)}
        changes = {
            name: value
            for name, (value, origin) in self.given.items()
            if name in own and origin != Origin.INDEX
        }
        if all(getattr(settings, name) == value for name, value in changes.items()):
            return settings
        ended = {
            old: own[old] for name in changes if changes[name] != "" for old in _SUPERSEDES.get(name, ())
        }
        return replace(settings, **(ended | changes))

    @property
    def reading(self) -> Reading:
        """For a file of which no index remembers anything."""
        return self.over(Reading())

    @property
    def for_references(self) -> Self:
        own = {usual: self.given[name] for name, usual in REFERENCE_FIELDS.items() if name in self.given}
        return replace(self, given={**self.given, **own})

    @property
    def is_weighted(self) -> bool:
        return self.weights != "none"

    @property
    def equality(self) -> str | None:
        """`bytes` or `text`, if only equal documents are wanted. Then no similarity needs working out."""
        return next((what for what in ("bytes", "text") if what in self.same), None)

    @property
    def needs_wording(self) -> bool:
        return self.equality == "text" or (self.equality is None and "numbers" in self.same)

    @property
    def same_fields(self) -> list[str]:
        return [what.removeprefix("field:") for what in self.same if what.startswith("field:")]

    @property
    def other_fields(self) -> tuple[str, ...]:
        """That the run will look up in records, besides their texts and ids."""
        return tuple(filter(None, (self.keep_by, self.stratify, *self.same_fields, *self.show)))
