"""Agencies' words for event types, first motions and onsets, in QuakeML's words."""

import re

_QUAKEML_TYPES = """not existing, not reported, earthquake, anthropogenic event, collapse, cavity collapse,
    mine collapse, building collapse, explosion, accidental explosion, chemical explosion,
    controlled explosion, experimental explosion, industrial explosion, mining explosion, quarry blast,
    road cut, blasting levee, nuclear explosion, induced or triggered event, rock burst, reservoir loading,
    fluid injection, fluid extraction, crash, plane crash, train crash, boat crash, other event,
    atmospheric event, sonic boom, sonic blast, acoustic noise, thunder, avalanche, snow avalanche,
    debris avalanche, hydroacoustic event, ice quake, slide, landslide, rockslide, meteorite,
    volcanic eruption"""
EVENT_TYPES = tuple(name.strip() for name in _QUAKEML_TYPES.split(","))
"""The event types of QuakeML 1.2."""

_OTHER_WORDS = {
    "earthquake": "eq quake tectonic natural naturalearthquake tectonicearthquake erdbeben 지진 자연지진",
    "explosion": "ex expl blast shot 폭발 발파 인공지진",
    "quarry blast": "qb quarry quarryexplosion sprengung 채석장발파",
    "mining explosion": "mineblast miningblast mineexplosion",
    "nuclear explosion": "nt nuclear nucleartest 핵실험",
    "induced or triggered event": "induced inducedearthquake triggered 유발지진",
    "other event": "other",
}
_EVENT_TYPE_OF = {name.replace(" ", ""): name for name in EVENT_TYPES} | {
    word: name for name, words in _OTHER_WORDS.items() for word in words.split()
}

POLARITIES = (
    dict.fromkeys(("up", "u", "c", "+", "1", "+1", "1.0", "positive", "compression"), "up")
    | dict.fromkeys(("down", "d", "-", "-1", "-1.0", "negative", "dilatation", "dilation"), "down")
    | dict.fromkeys(("0", "0.0", "x", ".", "undecidable", "unknown"))
)
ONSETS = {word: name for name in ("impulsive", "emergent", "questionable") for word in (name, name[0])}


def event_type(text: str) -> str:
    """QuakeML's word for the type. One that has none is kept as it was written."""
    return _EVENT_TYPE_OF.get(re.sub(r"[\s_-]", "", text.casefold()), text)
