import gzip
import socket

import pytest

from kgtcat.errors import KgtcatError
from kgtcat.formats.markup import stream
from tests.formats.markup.support import CLOSE, OPEN, origin, quakeml, read

ROOTS = ["q:quakeml", "seiscomp", "FDSNStationXML", "inventory", "xseed"]
LAUGHS = '<!ENTITY a0 "ha">' + "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(10))


@pytest.mark.parametrize("root", ROOTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_never_expanded(tmp_path, root, encoding):
    path = tmp_path / "laughs.xml"
    path.write_bytes(f'<!DOCTYPE x [{LAUGHS}]><{root} xmlns:q="q" a="&a10;">&a10;</{root}>'.encode(encoding))
    with pytest.raises(KgtcatError, match="DOCTYPE"):
        read(path)


def test_entities_are_never_fetched(tmp_path):
    secret = tmp_path / "secret.txt"
    secret.write_text("private")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/x"
        doctype = f'<!DOCTYPE q SYSTEM "{address}" [<!ENTITY s SYSTEM "{secret.as_uri()}">]>'
        path = quakeml(tmp_path, origin(more="<comment><text>&s;</text></comment>"), prolog=doctype)
        with pytest.raises(KgtcatError, match="DOCTYPE") as refusal:
            read(path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert "private" not in str(refusal.value)


def test_a_doctype_behind_a_long_comment_is_still_seen(tmp_path):
    path = quakeml(tmp_path, origin(), prolog=f"<!--{' ' * 200_000}--><!DOCTYPE x [{LAUGHS}]>")
    with pytest.raises(KgtcatError, match="DOCTYPE"):
        read(path, format="quakeml")


def test_nesting_is_limited_where_the_docs_say(tmp_path):
    def nested(depth):
        return quakeml(tmp_path, origin() + "<a>" * (depth - 3) + "</a>" * (depth - 3))

    assert read(nested(stream.MAX_NESTING))[0]["origins"].height == 1
    with pytest.raises(KgtcatError, match="line 2: its elements are nested over 256 deep"):
        read(nested(stream.MAX_NESTING + 2))


def test_an_endless_event_is_refused_but_as_many_tags_in_small_events_are_not(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "MAX_MARKS", 40_000)
    path = tmp_path / "endless.xml.gz"
    path.write_bytes(gzip.compress(f"{OPEN}<event>{'<a/>' * 100_000}</event>{CLOSE}".encode()))
    with pytest.raises(KgtcatError, match="one event or station has over 40,000 tags"):
        read(path)
    assert read(quakeml(tmp_path, *[origin() + "<a/>" * 1000] * 100))[0]["origins"].height == 100


def test_a_truncated_file_is_refused_with_its_last_line(tmp_path):
    path = quakeml(tmp_path, origin(), origin())
    path.write_text(path.read_text()[:-80])
    with pytest.raises(KgtcatError, match="line 3: it is not well-formed XML"):
        read(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "euc-kr"])
def test_the_declared_encoding_is_followed(tmp_path, encoding):
    event = origin() + "<description><text>경주</text></description>"
    path = quakeml(tmp_path, event, prolog=f'<?xml version="1.0" encoding="{encoding}"?>', encoding=encoding)
    assert read(path)[0]["origins"]["comment"].item() == "경주"


def test_blank_lines_before_the_declaration_do_no_harm(tmp_path):
    path = quakeml(tmp_path, origin(), prolog='\n\n<?xml version="1.0"?>')
    assert read(path)[0]["origins"]["source_line"].item() == 4
