"""What a shape is: a placeholder, a mere frame for text, or something that a person drew."""

from typing import NamedTuple

from lshdedup.sources.formats.xml_events import TEXT, Event, starts

_STEP = 72_000  # 2 mm; programs round a position differently when they save it


class Shape(NamedTuple):
    placeholder: str | None  # its type, if it is one
    outline: str  # empty unless it is a drawing

    @classmethod
    def of(cls, events: list[Event]) -> "Shape":
        first: dict[str, dict[str, str]] = {}
        for tag, attributes in starts(events):
            first.setdefault(tag, attributes)
        points = [(point.get("x"), point.get("y")) for _, point in starts(events, "pt")]
        if "ph" in first:
            return cls(first["ph"].get("type", ""), "")
        geometry = first.get("prstGeom", {}).get("prst", "rect").replace("straightConnector1", "line")
        has_text = any(event == TEXT and text.strip() for event, text, _ in events)
        is_text_box = has_text or first.get("cNvSpPr", {}).get("txBox") in ("1", "true")
        if geometry == "rect" and not points and (is_text_box or "prstGeom" not in first):
            return cls(None, "")
        size = next((item for event, tag, item in events if tag == "ext" and "cx" in item), {})
        place = [*first.get("off", {}).items(), *size.items()]
        # A third of a step, so that no round measure lies where rounding goes either way.
        steps = sorted((name, (int(value) + _STEP // 3) // _STEP) for name, value in place)
        turn = {name: value for name, value in first.get("xfrm", {}).items() if value not in ("0", "false")}
        return cls(None, f"{geometry} {steps} {sorted(turn.items())} {points}")
