"""Descriptions and downloads, against a server on loopback."""

import email.utils
import gzip
import hashlib
import http.server
import socket
import sys
import threading
import time
from functools import partial

import pytest
import yaml

import claimdep as cd
from claimdep import limits
from claimdep.compendium.paper import Paper
from claimdep.portfolio.datasets import Description
from claimdep.reading import downloads
from support import ROOT, amounts, copy_compendium, real

CONTENT = amounts(5).policies.to_csv(index=False).encode()


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A compendium as the working folder, and the address and folder of a server."""
    monkeypatch.chdir(copy_compendium(tmp_path))
    monkeypatch.delenv("CLAIMDEP_DATA", raising=False)
    monkeypatch.delenv("CLAIMDEP_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "served").mkdir()
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        describe(f"http://127.0.0.1:{server.server_port}/toy.csv")
        yield tmp_path / "served"
        server.shutdown()


def describe(url, **changes):
    file = {"file": "toy.csv", "url": url, "sha256": hashlib.sha256(CONTENT).hexdigest()}
    columns = {"policy": "id", "period": "year", "amount": "amount"}
    content = {"version": 1, "title": "Toy", "policies": file, "columns": columns} | changes
    (Description.find("rand").path.parent / "toy.yaml").write_text(yaml.safe_dump(content))


def test_a_download_is_kept_for_offline_use(served, monkeypatch):
    (served / "toy.csv").write_bytes(CONTENT)
    assert len(Description.find("toy").load().book) == len(amounts(5))
    monkeypatch.setenv("CLAIMDEP_OFFLINE", "1")
    assert Description.find("toy").files()[0].read_bytes() == CONTENT


def test_offline_forbids_the_download(served, monkeypatch):
    (served / "toy.csv").write_bytes(CONTENT)
    monkeypatch.setenv("CLAIMDEP_OFFLINE", "1")
    with pytest.raises(downloads.Unavailable, match="forbids"):
        Description.find("toy").files()


def test_a_fallback_is_labelled_until_the_file_appears(served):
    assert Paper("toy").data("toy", fallback="rand").label.endswith("(FALLBACK for Toy)")
    (served / "toy.csv").write_bytes(CONTENT)
    assert Paper("toy").data("toy", fallback="rand").label == "Toy"


def test_data_are_original_also_if_the_lesson_loaded_them_first(served):
    offline = Paper("toy")
    offline.data("toy", fallback="rand")
    assert not offline.data("toy", fallback="rand", original=True).original
    (served / "toy.csv").write_bytes(CONTENT)
    paper = Paper("toy")
    assert not paper.data("toy").original
    assert paper.data("toy", original=True).original


def test_the_light_install_is_told_which_extra_it_lacks(monkeypatch):
    monkeypatch.setitem(sys.modules, "yaml", None)
    with pytest.raises(ModuleNotFoundError, match=r"need yaml.*claimdep\[workflow\]"):
        cd.load_dataset("rand")


def test_a_silent_server_is_given_up(served, monkeypatch):
    monkeypatch.setattr(downloads, "_TIMEOUT", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        describe(f"http://127.0.0.1:{silent.getsockname()[1]}/toy.csv")
        with pytest.raises(downloads.Unavailable, match="Timeout"):
            Description.find("toy").files()


@pytest.mark.parametrize("local", [False, True])
def test_a_wrong_hash_is_an_error_and_no_fallback(served, monkeypatch, local):
    (served / "toy.csv").write_bytes(CONTENT + b"\n")
    if local:
        monkeypatch.setenv("CLAIMDEP_DATA", str(served))
    with pytest.raises(cd.InputError, match="SHA-256"):
        Paper("toy").data("toy", fallback="rand")
    assert (served / "toy.csv").exists()
    assert not list(served.parent.glob("data/raw/*"))


def test_a_data_folder_must_exist_and_may_be_relative(served, monkeypatch):
    (served / "toy.csv").write_bytes(CONTENT)
    monkeypatch.chdir("notebooks")
    monkeypatch.setenv("CLAIMDEP_DATA", "served")
    assert Description.find("toy").files() == [served / "toy.csv"]
    monkeypatch.setenv("CLAIMDEP_DATA", "absent")
    with pytest.raises(cd.InputError, match="not a folder"):
        Description.find("toy").files()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"holdot": 2004}, "Did you mean 'holdout'"),
        ({"columns": {"policy": "id", "periode": "year"}}, "Did you mean 'period'"),
        ({"version": 2}, "version"),
        ({"terms": {"severity": "I(print(1))"}}, "cannot call"),
        ({"policies": {"file": "absent.csv"}}, "does not exist"),
    ],
)
def test_a_faulty_description_is_named(served, changes, message):
    describe("", **{"policies": {"file": "toy.csv"}} | changes)
    with pytest.raises(cd.InputError, match=message):
        Description.find("toy").load()


def test_a_file_missing_from_its_package_is_said_to_be():
    with pytest.raises(downloads.Unavailable, match="statsmodels does not include"):
        downloads.locate({"package": "statsmodels", "file": "absent.csv"}, ROOT)


@pytest.mark.parametrize(
    ("name", "rows", "policies"),
    [("massachusetts", 174, 29), ("wisconsin", 5639, 1227), ("rand", 20190, 5912)],
)
def test_the_public_data_load_whole(name, rows, policies):
    book = real(name).book
    assert (len(book), len(book.ids)) == (rows, policies)


@pytest.fixture
def answers(served, monkeypatch):
    """Statuses and bodies that the server gives in turn before it serves its files."""
    queue, serve = [], http.server.SimpleHTTPRequestHandler.do_GET

    def answer(handler):
        if not queue:
            return serve(handler)
        status, body, *headers = queue.pop(0)
        handler.send_response(status)
        for header in headers or [("Retry-After", "0")]:
            handler.send_header(*header)
        handler.end_headers()
        return handler.wfile.write(body)

    monkeypatch.setattr(http.server.SimpleHTTPRequestHandler, "do_GET", answer)
    return queue


def test_a_busy_server_is_asked_again_but_not_for_ever(served, answers):
    (served / "toy.csv").write_bytes(CONTENT)
    answers += [(429, b"")] * 4 + [(503, b""), (429, b"")]
    with pytest.raises(downloads.Unavailable, match="429"):
        Description.find("toy").files()
    assert Description.find("toy").files()[0].read_bytes() == CONTENT


def test_a_server_may_name_the_date_at_which_to_ask_again(served, answers, monkeypatch):
    monkeypatch.setattr(downloads.time, "sleep", (pauses := []).append)
    date = email.utils.formatdate(time.time() + 20, usegmt=True)
    answers += [(503, b"", ("Retry-After", date)), (200, CONTENT)]
    Description.find("toy").files()
    assert pauses == [pytest.approx(15, abs=5)]


@pytest.mark.parametrize("is_a_gz_file", [False, True])
def test_a_download_with_a_content_encoding_has_the_described_bytes(served, answers, is_a_gz_file):
    packed = gzip.compress(CONTENT)
    wanted = packed if is_a_gz_file else CONTENT
    file = Description.find("toy").content["policies"]
    describe(None, policies=file | {"sha256": hashlib.sha256(wanted).hexdigest()})
    answers.append((200, packed, ("Content-Encoding", "gzip")))
    assert Description.find("toy").files()[0].read_bytes() == wanted


def test_a_download_has_a_size_limit(served, answers, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    answers.append((200, CONTENT))
    with pytest.raises(cd.InputError, match="past the limit"):
        Description.find("toy").files()


def test_a_key_that_is_given_twice_is_an_error(served):
    path = Description.find("toy").path
    path.write_text(path.read_text() + "terms: {frequency: x}\nterms: {severity: x}\n")
    with pytest.raises(cd.InputError, match="'terms' is given twice"):
        Description.find("toy")


def test_a_login_page_is_no_network(served, answers):
    answers.append((200, b"\n<!DOCTYPE html><title>Hotel Wi-Fi</title>"))
    assert "FALLBACK" in Paper("toy").data("toy", fallback="rand").label
    assert not list(served.parent.glob("data/raw/*"))


def test_a_missing_file_is_asked_for_once_in_a_run(served, answers):
    answers += [(404, b"")] * 3
    failures = {}
    for _ in range(3):
        with pytest.raises(downloads.Unavailable, match="404"):
            Description.find("toy").files(failures)
    assert len(answers) == 2


def test_two_files_of_one_name_are_kept_apart(served, answers):
    url, contents = Description.find("toy").content["policies"]["url"], [b"a\n1\n", b"a\n2\n"]
    answers += [(200, content) for content in contents]
    for content in contents * 2:
        entry = {"file": "toy.csv", "url": url, "sha256": hashlib.sha256(content).hexdigest()}
        assert downloads.locate(entry, served).read_bytes() == content


def test_a_file_that_an_earlier_release_downloaded_is_used(served, monkeypatch):
    monkeypatch.setenv("CLAIMDEP_OFFLINE", "1")
    (served.parent / "data/raw").mkdir()
    (served.parent / "data/raw/toy.csv").write_bytes(CONTENT)
    assert Description.find("toy").files() == [served.parent / "data/raw/toy.csv"]


def test_a_description_takes_every_role(tmp_path):
    (tmp_path / "p.csv").write_text(
        "id,from,to,zone\n1,2023-01-01,2023-03-31,NA\n1,2023-04-01,2023-04-30,NA\n"
        "1,2023-05-01,2023-06-30,NA\n"
    )
    (tmp_path / "c.csv").write_text("holder,ref,on,paid\n1,01,2023-05-05,9\n1,01,2023-05-05,-2\n")
    (tmp_path / "book.yaml").write_text(
        "{version: 1, title: Toy, policies: {file: p.csv, text: [zone]}, claims: {file: c.csv},"
        " columns: {policy: id, period: from, end: to, date: 'on', amount: paid, claim: ref,"
        " claims_policy: holder}, options: {every: quarter, repeated: sum}, holdout: 2023-04-01}"
    )
    _, holdout = Description.find(tmp_path / "book.yaml").load().split()
    assert (holdout.exposures.item(), holdout.sizes.item()) == pytest.approx((1, 7))
    assert holdout.policies["zone"].item() == "NA"


def three_years(folder, policies="", claims="", extra=""):
    (folder / "p.csv").write_text("id,year\n1,2021\n1,2022\n2,2022\n1,2023\n")
    (folder / "c.csv").write_text(
        "id,day,paid\n1,2021-12-31 09:00,5\n1,2022-01-01 00:00,6\n2,2022-12-31 18:00,7\n"
        "1,2023-01-01 00:00,8\n"
    )
    (folder / "book.yaml").write_text(
        f"{{version: 1, title: Toy, policies: {{file: p.csv, {policies}}},"
        f" claims: {{file: c.csv, {claims}}},"
        f" columns: {{policy: id, period: year, date: day, amount: paid}}, {extra}}}"
    )
    return folder / "book.yaml"


def test_a_description_keeps_the_rows_between_two_numbers_or_days(tmp_path):
    ranges = "between: {year: [2022, 2022]}", "between: {day: [2022-01-01, 2022-12-31]}"
    book = cd.load_dataset(three_years(tmp_path, *ranges)).book
    assert (book.totals.tolist(), book.diagnostics) == ([6, 7], ())


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ("{yr: [2021, 2022]}", "The claims have no column 'yr'"),
        ("{paid: [9, 1]}", "None of the claims has 'paid' between 9 and 1"),
        ("{day: [2022-01-01, 2022-13-01]}", "2022-13-01"),
        ("{day: [2022, 2023]}", "'day'"),
        ("{day: [2022, 2022-12-31]}", "claims, between, day"),
        ("{paid: [1]}", "claims, between, paid"),
    ],
)
def test_a_range_that_cannot_be_used_is_refused(tmp_path, ranges, message):
    with pytest.raises(cd.InputError, match=message):
        cd.load_dataset(three_years(tmp_path, claims=f"between: {ranges}"))


def test_a_description_warns_and_its_warning_follows_into_a_fit(tmp_path):
    with pytest.warns(cd.diagnostics.DataWarning, match="Made up") as caught:
        book = cd.load_dataset(three_years(tmp_path, extra="warning: Made up.")).book
    assert len(caught) == 1
    assert "Made up." in cd.Poisson().fit(book).warnings


def test_the_french_claims_of_2003_are_the_first_year_without_its_warnings():
    both, alone = real("french-claims").book, real("french-claims-2003").book
    assert alone.sizes.tolist() == both.split(2004)[0].sizes.tolist()
    assert set(alone.periods) == {2003}
    for words in ("copies", "no policy row"):
        assert any(words in warning for warning in both.warnings)
        assert not any(words in warning for warning in alone.warnings)
