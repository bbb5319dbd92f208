"""Where a chat has its text, and what it holds besides: pictures, tool calls and the like.

The rules are by key, so they serve OpenAI's, Anthropic's, Gemini's and ShareGPT's shapes alike.
"""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from lshdedup.sources.content import Extra, ExtraKind

# Where a message, or a part of one, has its text. The first that gives any counts.
MESSAGE_KEYS = ("content", "value", "text", "parts")
ROLE_KEYS = ("role", "from", "author", "speaker")
_CALL_KEYS = ("tool_calls", "function_call", "functionCall", "function_response", "functionResponse")
# Sets for training keep these in columns beside the chat, which has only placeholders.
MEDIA_KEYS = ("image", "images", "audio", "audios", "video", "videos")
EXTRA_KEYS = {
    **dict.fromkeys([*MEDIA_KEYS, "attachments", "files"], ExtraKind.ATTACHMENTS),
    **dict.fromkeys(["image", "images", "image_url", "inline_data", "inlineData"], ExtraKind.PICTURES),
    **dict.fromkeys(["reasoning", "reasoning_content", "thinking"], ExtraKind.COMMENTS),
    **dict.fromkeys(_CALL_KEYS, ExtraKind.TOOL_CALLS),
}
_CALL_LABELS = ("id", "call_id", "tool_call_id", "tool_use_id", "type")  # ids are random
_NOTHING: tuple[Any, ...] = (None, "", [], {})


def is_message(keys: Collection[str]) -> bool:
    """Of an object that is in no list. It must name a speaker, or an amount's `value` would pass."""
    return any(key in keys for key in MESSAGE_KEYS) and any(key in keys for key in ROLE_KEYS)


def is_left_out(message: Mapping[str, Any], roles: Collection[str]) -> bool:
    """Whether it names a speaker, and that has none of the roles."""
    speaker = next((message[key] for key in ROLE_KEYS if isinstance(message.get(key), str)), None)
    return bool(roles) and speaker is not None and is_message(message) and speaker.lower() not in roles


def in_roles(value: Any, roles: Collection[str]) -> Any:
    """With null for each turn of another speaker."""
    if isinstance(value, list):
        return [in_roles(item, roles) for item in value]
    if not isinstance(value, dict):
        return value
    return None if is_left_out(value, roles) else {key: in_roles(value[key], roles) for key in value}


def names_calls(field: str) -> bool:
    return field.rpartition(".")[2] in _CALL_KEYS


def names_parts(field: str) -> bool:
    """Whether the field may lead to pictures alone, as `messages.content` does."""
    return field.rpartition(".")[2] in MESSAGE_KEYS


def objects_in(value: Any) -> Iterator[dict[str, Any]]:
    """The value itself, or those in its lists, however deep."""
    if isinstance(value, dict):
        yield value
    elif isinstance(value, list) and not {dict, list}.isdisjoint(map(type, value)):
        for item in value:
            yield from objects_in(item)


def words_of_calls(calls: Any) -> list[Any]:
    """Each tool's name and arguments."""
    return list(_leaves(_without(calls, _CALL_LABELS)))


def extras_of(fields: Iterable[str], values: Iterable[Any], record: Mapping[str, Any]) -> tuple[Extra, ...]:
    """Of the chats among a record's compared values. Their order counts, as in "which is larger?"."""
    chats = [value for field, value in zip(fields, values, strict=True) if not names_calls(field)]
    if not (messages := list(objects_in(chats))):
        return ()
    found = [*_left_out(messages), *_under_keys(record, MEDIA_KEYS)]
    return tuple(sorted(_extra(kind, value, place) for place, (kind, value) in enumerate(found)))


def _under_keys(holder: Mapping[str, Any], keys: Iterable[str]) -> list[tuple[ExtraKind, Any]]:
    return [(EXTRA_KEYS[key], holder[key]) for key in keys if key in holder and holder[key] not in _NOTHING]


def _left_out(messages: Iterable[dict[str, Any]]) -> Iterator[tuple[ExtraKind, Any]]:
    """A time or a rating beside a text does not count. Whatever stands in place of a text does."""
    for message in messages:
        texts = [text for key in MESSAGE_KEYS if (text := message.get(key)) not in _NOTHING]
        yield from (known := _under_keys(message, sorted(message.keys() & EXTRA_KEYS)))
        if texts:
            yield from _left_out(objects_in(texts))
        elif not known and _without(message, (*MESSAGE_KEYS, *ROLE_KEYS, "type")):
            yield _kind_named(str(message.get("type"))), message


def _kind_named(type: str) -> ExtraKind:
    if "image" in type:
        return ExtraKind.PICTURES
    return ExtraKind.TOOL_CALLS if "tool" in type or "call" in type else ExtraKind.ATTACHMENTS


def _extra(kind: ExtraKind, value: Any, place: int) -> Extra:
    def plain(other: Any) -> Any:
        return Extra.digest_of([other]) if isinstance(other, bytes) else str(other)

    value = _without(value, _CALL_LABELS if kind is ExtraKind.TOOL_CALLS else ())
    return Extra.of(kind, json.dumps([place, value], default=plain).encode())


def _without(value: Any, keys: Collection[str]) -> Any:
    """With sorted keys, and without nulls at any depth: Parquet gives each object the keys of all."""
    if isinstance(value, list):
        return [_without(item, keys) for item in value]
    if isinstance(value, dict):
        return {k: _without(value[k], ()) for k in sorted(value) if k not in keys and value[k] is not None}
    return value


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value
