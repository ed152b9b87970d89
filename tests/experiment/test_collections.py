"""Downloads go to a server on loopback, which stands in for the real host."""

import csv
import subprocess
import sys
import threading
import time
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from qkpbench import InputError, read_all
from qkpbench.cli import main
from qkpbench.core import PACKAGE
from qkpbench.experiment import collections
from qkpbench.experiment.collections import COLLECTIONS, blob_id, fetch, listed, published_by_blob
from qkpbench.experiment.known_values import published_values
from tests.support import DATA, needs_data

FILES = {"a_1.txt": b"first\n", "a_2.txt": b"second\n", "b_1.txt": b"third\n"}


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server whose `group2` holds FILES, with the folder that it serves and the paths that it was asked."""
    source = COLLECTIONS["group2"]
    folder = tmp_path / "host" / source.repository / source.commit / source.folder
    folder.mkdir(parents=True)
    blobs = {}
    for name, content in FILES.items():
        (folder / name).write_bytes(content)
        blobs[name] = subprocess.check_output(["git", "hash-object", folder / name], text=True).strip()

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            if not server.refusals:
                return super().do_GET()
            status, retry_after = server.refusals.pop(0)
            self.send_response(status)
            if status == 200:  # a download that is cut after three bytes
                self.send_header("Content-Length", "6")
            if retry_after:
                self.send_header("Retry-After", retry_after)
            self.end_headers()
            self.wfile.write(b"fir")

        def log_message(self, *_):
            server.asked.append(Path(self.path).name)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "host")) as server:
        server.folder, server.asked, server.refusals, server.pauses = folder, [], [], []
        monkeypatch.setattr(time, "sleep", server.pauses.append)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(collections, "_blobs", lambda: {"group2": blobs})
        monkeypatch.setenv("QKPBENCH_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("QKPBENCH_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def test_each_file_is_downloaded_once_with_credit_and_progress(mirror, capsys):
    paths = fetch("group2", "a_*")
    assert [path.read_bytes() for path in paths] == [b"first\n", b"second\n"]
    assert paths == [file.path for file in listed("group2", "a_?")]
    credit, *progress = capsys.readouterr().err.splitlines()
    assert "Yang, Wang and Chu" in credit and progress[-1] == "[2/2] downloading a_2.txt"
    fetch("group2")
    assert mirror.asked == list(FILES)


def test_a_damaged_cache_is_repaired(mirror):
    fetch("group2", "b_1")[0].write_bytes(b"thirt\n")
    assert fetch("group2", "b_1")[0].read_bytes() == b"third\n"


def test_a_wrong_download_is_refused_and_leaves_nothing(mirror):
    (mirror.folder / "a_1.txt").write_bytes(b"<html>please log in</html>")
    with pytest.raises(InputError, match="not the published file"):
        fetch("group2")
    assert not list(listed("group2")[0].path.parent.iterdir())


def test_a_failed_download_says_what_to_do(mirror):
    fetch("group2", "a_1")
    (mirror.folder / "a_2.txt").unlink()
    with pytest.raises(InputError, match="status 404"):
        fetch("group2")
    mirror.shutdown()
    mirror.server_close()
    with pytest.raises(InputError, match=r"offline.*copy the files to .*cache.group2.*QKPBENCH_MIRROR"):
        fetch("group2")
    assert fetch("group2", "a_1")[0].read_bytes() == b"first\n"


def test_a_busy_host_is_asked_again_when_it_says(mirror, capsys):
    mirror.refusals += [(429, "7"), (503, None), (429, "3600")]
    assert fetch("group2", "a_1")[0].read_bytes() == b"first\n"
    assert mirror.pauses == [7, 2, 60]
    assert "the host is busy (status 429); trying again" in capsys.readouterr().err


def test_a_host_that_stays_busy_is_not_taken_for_being_offline(mirror):
    mirror.refusals += [(503, None)] * 5
    with pytest.raises(InputError, match="The host is busy: try again later"):
        fetch("group2", "a_1")


def test_a_download_that_is_cut_is_tried_again_but_not_for_ever(mirror):
    mirror.refusals += [(200, None)] * 4
    assert fetch("group2", "a_1")[0].read_bytes() == b"first\n"
    mirror.refusals += [(200, None)] * 5
    with pytest.raises(InputError, match="could not be downloaded"):
        fetch("group2", "a_2")
    assert mirror.asked == ["a_1.txt"] * 5 + ["a_2.txt"] * 5
    assert not listed("group2", "a_2")[0].path.exists()


def test_the_command_copies_to_a_folder_and_overwrites_nothing(mirror, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["qkpbench", "fetch", "group2", str(tmp_path / "d"), "--names", "*_1"])
    with pytest.raises(SystemExit, match="0"):
        main()
    copies = [Path(line) for line in capsys.readouterr().out.splitlines()]
    assert copies == [tmp_path / "d" / "a_1.txt", tmp_path / "d" / "b_1.txt"]
    assert copies[1].read_bytes() == b"third\n"
    copies[0].write_text("mine")
    with pytest.raises(InputError, match="move it away"):
        fetch("group2", folder=tmp_path / "d")
    assert copies[0].read_text() == "mine"


def test_listing_needs_no_network_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("QKPBENCH_CACHE", str(tmp_path / "cache"))
    assert [len(listed(name)) for name in COLLECTIONS] == [100, 80, 40, 324, 6]
    assert not (tmp_path / "cache").exists()
    with pytest.raises(InputError, match="did you mean 'group2'"):
        listed("grup2")
    with pytest.raises(InputError, match="they run from 5000_25_1"):
        listed("group3", "1000_*")


@needs_data
@pytest.mark.parametrize("collection", ["group2", "qkplib", "team_formation"])
def test_the_blob_ids_are_those_of_the_public_files(collection):
    paths = list((DATA / collection).iterdir())
    assert paths and all(blob_id(path) == listed(collection, path.name)[0].blob for path in paths)


def test_each_file_of_groups_two_and_three_has_one_published_value():
    with open(PACKAGE / "data" / "known_values.csv") as table:
        rows = {row["name"]: row for row in csv.DictReader(table)}
    for file in listed("group2") + listed("group3"):
        row, attached = rows[file.path.stem], published_by_blob(file.blob, ["f00d"])
        if file.name.startswith("1000_"):
            assert not attached and len(row["digest"]) == 32
        else:
            assert [(each.digest, each.low, each.place) for each in attached] == [
                ("f00d", int(row["value"]), row["digest"])
            ]


def test_values_by_blob_follow_the_order_of_the_capacities():
    (file,) = listed("team_formation", "synthetic_tf_2000")
    attached = published_by_blob(file.blob, list("abcdef"))
    assert [(each.digest, each.high) for each in attached[::5]] == [("a", 116.55), ("f", 2236.55)]


@needs_data
def test_a_file_with_shipped_digests_needs_no_blob():
    (file,) = listed("team_formation", "IMDB")
    digests = [instance.digest for instance in read_all(DATA / "team_formation" / file.name)]
    assert set(digests) <= set(published_values()) and not published_by_blob(file.blob, digests)
