"""The page: its template, styles and scripts, the map library and the data, in one file."""

import base64
import hashlib
import html
import re
from dataclasses import dataclass
from importlib.resources import files
from string import Template

import polars as pl

from kgtcat.publish.report.allowance import MOST_BYTES, Allowance
from kgtcat.publish.report.contents import Contents, gather
from kgtcat.publish.report.packing import packed
from kgtcat.text import counted
from kgtcat.warehouse.versions import Shelf, Version

_ASSETS = files("kgtcat.publish.report") / "assets"
_LEAFLET = files("xstatic.pkg.leaflet") / "data"
_STYLES = ("page", "tables", "map", "panel")
_SCRIPTS = (
    "dom",
    "data",
    "table",
    "marks",
    "map",
    "charts",
    "panel",
    "events",
    "changes",
    "audit",
    "notes",
    "main",
)
"""They are joined into one module, so each sees the names of the others."""


@dataclass(frozen=True)
class Report:
    html: bytes
    left_out: list[str]


def make_report(
    shelf: Shelf, version: Version, since: Version | None, events: pl.DataFrame | None = None
) -> Report:
    """The same arguments give the same bytes, whatever was logged or built later.

    `events`, with the columns of `catalog`, limits the report to those events, at those origins.
    """
    events = version.table("catalog") if events is None else events
    allowance = Allowance()
    while True:
        contents = gather(shelf, version, since, events, allowance)
        page = _render(version, events, contents)
        if len(page) <= MOST_BYTES or not allowance.events:
            return Report(page, contents.left_out)
        allowance = allowance.halved()


def _render(version: Version, events: pl.DataFrame, contents: Contents) -> bytes:
    leaflet_css, leaflet_js = ((_LEAFLET / f"leaflet.{kind}").read_text("utf-8") for kind in ("css", "js"))
    library = re.sub(r"//# sourceMappingURL=.*", "", leaflet_js)
    script = "\n".join((_ASSETS / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    styles = [leaflet_css, *((_ASSETS / f"{name}.css").read_text("utf-8") for name in _STYLES)]
    words = _headings(version, events)
    page = Template((_ASSETS / "page.html").read_text("utf-8")).substitute(
        {name: html.escape(text) for name, text in words.items()},
        notices=_notices(events, contents.left_out),
        styles="\n".join(styles),
        library=library,
        script=script,
        script_hashes=" ".join(map(_policy_hash, (library, script))),
        data=packed(contents.data),
    )
    return page.encode()


def _headings(version: Version, events: pl.DataFrame) -> dict[str, str]:
    n_all = version.manifest["summary"]["n_events"]
    count = counted(n_all, "event") if events.height == n_all else f"{events.height:,} of {n_all:,} events"
    return {
        "agency": version.settings["agency"],
        "version": version.name,
        "label": "SIMULATED · " * events["simulated"].any(),
        "summary": f"{count}, {events['gt_km'].count():,} with a level",
        "built": f"{version.time:%Y-%m-%d %H:%M} UTC",
        "model": version.manifest["model"]["name"],
        "software": version.software,
        "commit": f"{version.commit_id} ({version.manifest['commit_hash'][:12]})",
    }


def _notices(events: pl.DataFrame, left_out: list[str]) -> str:
    """Written into the page itself, since a mail program's preview runs no script."""
    notices = []
    if n_simulated := int(events["simulated"].sum()):
        notices.append(
            f'<p class="notice simulated"><b>SIMULATED DATA.</b> Events that rest on simulated records are '
            f'marked <span class="tag sim">SIM</span>: {n_simulated:,} of {events.height:,}.</p>'
        )
    if left_out:
        lines = (re.sub(r"`(.*?)`", r"<code>\1</code>", html.escape(line)) for line in left_out)
        notices.append(
            '<details class="notice" id="left-out"><summary>Some detail was left out to keep this file small.'
            f"</summary><ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul></details>"
        )
    return "\n".join(notices)


def _policy_hash(script: str) -> str:
    """How the page's content security policy names a script that may run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
