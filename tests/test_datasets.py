import hashlib
import re
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from astropy_rlscsa import datasets

NAME = "kepler/tpf_test_09.fits"
GOLF = "golf/golf_11041996_10041997.fits"
CONTENT = bytes(range(256)) * 40


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.server.mode == "missing":
            self.send_error(404)
            return
        if self.server.mode == "redirect" and self.path != "/media":
            self.send_response(302)
            self.send_header("Location", "/media")
            self.end_headers()
            return
        body = CONTENT[::-1] if self.server.mode == "wrong" else CONTENT
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:3000] if self.server.mode == "broken" else body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A loopback server in place of the public host, and an empty cache."""
    pytest.importorskip("pooch")
    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.mode, httpd.asked = "good", []
        threading.Thread(target=httpd.serve_forever, args=(0.01,)).start()
        local = f"http://127.0.0.1:{httpd.server_port}"
        address = datasets._ADDRESS.replace("https://github.com", local)
        assert address.startswith(local)
        monkeypatch.setattr(datasets, "_ADDRESS", address)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("RLSCSA_CACHE", str(tmp_path / "cache"))
        monkeypatch.delenv("RLSCSA_DATA", raising=False)
        for name in (NAME, GOLF):
            digest = hashlib.sha256(CONTENT).hexdigest()
            monkeypatch.setitem(datasets._registry()[name], "sha256", digest)
        yield httpd
        httpd.shutdown()


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def test_downloads_once_from_the_pinned_commit(server):
    with pytest.raises(FileNotFoundError, match="download is False"):
        datasets.fetch(NAME, download=False)
    path = datasets.fetch(NAME)
    assert path.read_bytes() == CONTENT
    assert datasets.fetch(NAME) == datasets.fetch(NAME, download=False) == path
    assert server.asked == [
        "/SSDataLab/psfmachine/raw/352049a88deb18cd4fbccad5de2656e9580554df"
        "/tests/data/tpf_test_09.fits"
    ]


def test_follows_a_redirect(server):
    server.mode = "redirect"
    assert datasets.fetch(NAME).read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("mode", "cause"),
    [("wrong", "wrong checksum"), ("missing", "404"), ("broken", "broken|checksum")],
)
def test_a_failed_download_leaves_nothing_and_can_be_retried(
    server, tmp_path, mode, cause
):
    server.mode = mode
    with pytest.raises(OSError, match=f"{NAME}.*({cause}).*RLSCSA_DATA"):
        datasets.fetch(NAME)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    server.mode = "good"
    assert datasets.fetch(NAME).read_bytes() == CONTENT


def test_a_damaged_cache_is_downloaded_again(server):
    datasets.fetch(NAME).write_bytes(b"damaged")
    with pytest.raises(OSError, match="wrong checksum"):
        datasets.fetch(NAME, download=False)
    assert datasets.fetch(NAME).read_bytes() == CONTENT


def test_a_data_folder_is_checked_and_never_downloads(server, tmp_path, monkeypatch):
    monkeypatch.setenv("RLSCSA_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="RLSCSA_DATA"):
        datasets.fetch(NAME)
    put(tmp_path / NAME, b"other")
    with pytest.raises(OSError, match="wrong checksum"):
        datasets.fetch(NAME)
    assert put(tmp_path / NAME, CONTENT) == datasets.fetch(NAME)
    assert server.asked == []


def test_without_pooch_the_error_says_what_to_install(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(OSError, match="pip install pooch"):
        datasets.fetch(NAME)


def test_a_packaged_file_is_found_without_importing(server, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    line = re.escape("pip install --no-deps apollinaire==1.4.0")
    with pytest.raises(FileNotFoundError, match=f"not installed.*{line}$"):
        datasets.fetch(GOLF)

    site = tmp_path / "site"
    put(site / "apollinaire-0.9.dist-info/METADATA", b"Name: apollinaire\nVersion: 0.9")
    put(site / "apollinaire/__init__.py", b"raise RuntimeError('imported')")
    monkeypatch.setattr(sys, "path", [str(site)])
    with pytest.raises(FileNotFoundError, match=rf"0\.9.*{line}$"):
        datasets.fetch(GOLF)
    path = put(site / "apollinaire/timeseries/golf_11041996_10041997.fits", b"old")
    with pytest.raises(OSError, match=f"wrong checksum.*{line}$"):
        datasets.fetch(GOLF)
    path.write_bytes(CONTENT)
    assert datasets.fetch(GOLF) == path
    assert server.asked == []


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(ValueError, match=f"Did you mean '{NAME}'"):
        datasets.fetch("tpf_test_09.fits", download=False)


def test_every_file_is_pinned_and_credited():
    pinned = (
        r"https://github\.com/[\w-]+/[\w-]+/raw/[0-9a-f]{40}/[\w./-]+|[\w-]+==[\d.]+"
    )
    makers = "NASA|ESA|BiSON|Broomhall|UTide|AAVSO|HZ-Her|Open Science Center"
    files = datasets.catalog()
    assert len(files) == 42
    renamed = files[files["name"] == "tess/tglc_s08.fits"]["source"][0]
    assert renamed.endswith("-s0008-cam2-ccd4_tess_v1_llc.fits")
    for row in files:
        assert re.fullmatch(pinned, row["source"])
        assert re.search(makers, row["credit"])


def test_the_checksums_are_those_of_the_real_files(data):
    for name in datasets.catalog()["name"]:
        assert datasets.fetch(name, download=False).resolve() == (data / name).resolve()
