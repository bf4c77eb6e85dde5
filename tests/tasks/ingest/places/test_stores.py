"""Files on a real S3-compatible server and a real SFTP server behave as on disk."""

import os
import sys
import threading
import time
import traceback
import zipfile

import pytest
from support.remote import Remote, book
from support.servers import Rclone

from varflow.core.errors import PassingError, VarflowError
from varflow.sources.remote.object_store import ObjectStore
from varflow.tasks.record.inputs import read_local_inputs
from varflow.warehouse import input_files

only_s3 = pytest.mark.parametrize("_server", ["s3"], indirect=True)
only_sftp = pytest.mark.parametrize("_server", ["sftp"], indirect=True)


@pytest.fixture(scope="module", params=["s3", "sftp"])
def _server(request, tmp_path_factory):
    with Rclone(tmp_path_factory.mktemp("store"), request.param) as server:
        yield server


@pytest.fixture
def server(_server):
    _server.empty()
    return _server


@pytest.fixture
def fetched(monkeypatch):
    names, fetch = [], ObjectStore.fetch
    monkeypatch.setattr(
        ObjectStore, "fetch", lambda *given: names.append(given[1]) or fetch(*given)
    )
    return names


def project(server, folder, pattern, kind="positions", **more):
    where = {"path": server.address(pattern), "storage_options": server.options}
    return Remote(folder / "p", kind, **where, **more)


def names(server, pattern):
    with ObjectStore(server.address(pattern), server.options) as store:
        return [name.partition("/risk/")[2] for name in store.files()]


def test_dated_folders_make_feeds_and_only_what_changed_is_fetched(server, tmp_path, fetched):
    desk = project(server, tmp_path, "pos/**/*")
    for place in (-2, -1):
        server.put(f"pos/{desk.days[place]}/fx.csv", book(-place * 1e6))
    server.put(f"pos/{desk.days[-2]}/more.csv", book(5e6, 0, first_id=3))
    for other in ("_SUCCESS", "fx.csv.part", ".hidden.csv"):
        server.put(f"pos/{desk.days[-1]}/{other}", "not a table")
    assert desk.span(-2).refusals == []
    assert [desk.has_var_of(-2, 7e6), desk.has_var_of(-1, 6e6)] == [True, True]
    assert "pos/{date}/more.csv has not come" in desk.state()[1]

    fetched.clear()
    server.put(f"pos/{desk.days[-1]}/fx.csv", book(3e6), age=30)
    (server.root / f"pos/{desk.days[-2]}/fx.csv").unlink()
    desk.span(-2)
    assert [name.partition("/pos/")[2] for name in fetched] == [f"{desk.days[-1]}/fx.csv"]
    assert [desk.has_var_of(-2, 7e6), desk.has_var_of(-1, 8e6)] == [True, True]
    assert desk.leaks() == []


def test_a_pattern_matches_what_it_would_on_disk(server, tmp_path):
    for name in ["a.csv", "b #1.csv", "x/c.csv", "x/d.txt", "x/y/e.csv", ".z/f.csv", "xx/g.csv"]:
        server.put(name, "1")
    on_disk = Remote(tmp_path / "p", "pnl", path="none").project
    for pattern in [
        "*.csv",
        "x",
        "x/",
        "x/c.csv",
        "*/*.csv",
        "**/*.csv",
        "x/**",
        "x?/[e-g].csv",
        "no/*",
        "no.csv",
    ]:
        expected = input_files.matching(on_disk, f"{server.root}/{pattern}")
        assert names(server, pattern) == [name.partition("/risk/")[2] for name in expected]


def test_a_listing_of_over_a_thousand_objects_is_whole(server):
    every = [f"many/{number:04}.csv" for number in range(1_050)]
    for name in every:
        server.put(name, "1")
    assert names(server, "many/*.csv") == every


def test_a_store_that_is_down_is_not_files_that_have_gone(server, tmp_path):
    desk = project(server, tmp_path, "pos/*.csv")
    server.put("pos/fx.csv", book(1e6))
    server.put(f"pos/old_{desk.days[-9]}.csv", book(2e6, 0, first_id=3))
    server.put(f"pos/bad_{desk.days[-1]}.csv", "no table")
    desk.ingest()
    before = desk.delivered()
    with server.down():
        assert read_local_inputs(desk.project).failed_downloads == []
        run = desk.ingest(force=["ingest_positions"])
    [error] = [error for each in run.downloads.values() for error in each.values()]
    assert isinstance(error, PassingError)
    assert (run.warnings, desk.delivered()) == ([], before)
    assert desk.stored("select is_unreached from refused_files order by all") == [(False,), (True,)]

    (server.root / f"pos/old_{desk.days[-9]}.csv").unlink()
    assert "has gone" in desk.ingest(force=["ingest_positions"]).warnings[0]
    assert [day for day, _ in desk.delivered()] == [None]
    assert desk.stored("select is_unreached from refused_files") == [(False,)]


def test_a_server_that_stops_during_a_listing_is_a_fault_and_not_an_empty_folder(server):
    server.put("pos/a/fx.csv", "1")
    store = ObjectStore(server.address("pos/*/*.csv"), server.options)
    with store, server.down(), pytest.raises(PassingError):
        store.files()


def test_a_refused_login_is_not_tried_again_and_shows_no_password(server, tmp_path, monkeypatch):
    monkeypatch.setenv("DESK_PASSWORD", "wr0ng/one")
    desk = project(server, tmp_path, "pos/*.csv")
    run = desk.ingest()
    [error] = [error for each in run.downloads.values() for error in each.values()]
    assert "refused the login" in str(error)
    assert not isinstance(error, PassingError)
    assert desk.leaks(*traceback.format_exception(error), password="wr0ng/one") == []


def test_an_address_that_matches_nothing_is_refused(server, tmp_path):
    [refusal] = project(server, tmp_path, "pos/*.csv").ingest().refusals
    assert "No file matches" in refusal


@only_s3
def test_a_missing_bucket_is_a_wrong_address_and_not_an_empty_one(server):
    store = ObjectStore("s3://other/pos/*.csv", server.options)
    with store, pytest.raises(VarflowError, match="cannot be used"):
        store.files()


@only_s3
def test_rates_keep_what_has_gone_and_no_variables_value_is_stored(server, tmp_path, monkeypatch):
    monkeypatch.setenv("FOLDER", "k3pt-quiet")
    firm = project(server, tmp_path, "${FOLDER}/*.csv", "rates")
    server.put("k3pt-quiet/old.csv", firm.rates_text(firm.days[:50]))
    server.put("k3pt-quiet/new.csv", firm.rates_text(firm.days[50:]))
    firm.ingest()
    (server.root / "k3pt-quiet/old.csv").unlink()
    assert read_local_inputs(firm.project).warnings == []
    firm.span(-1)
    assert firm.has_var_of(-1, 1e6)
    assert firm.leaks(password="k3pt-quiet") == []


@only_s3
def test_a_secret_that_is_written_out_is_not_stored(server, tmp_path):
    options = server.options | {"secret": os.environ["DESK_PASSWORD"]}
    firm = Remote(tmp_path / "p", "pnl", path=server.address("pnl.csv"), storage_options=options)
    server.put("pnl.csv", "date,pnl\n2024-06-28,12\n")
    firm.ingest()
    assert firm.stored("select value from feed_values where name = 'firm'") == [(12,)]
    assert firm.leaks() == []


@only_s3
def test_a_chain_reads_files_in_a_zip_in_a_bucket(server):
    with zipfile.ZipFile(server.root / "all.zip", "w") as archive:
        archive.writestr("fx.csv", "one")
        archive.writestr("notes.txt", "two")
    with ObjectStore("zip://*.csv::s3://risk/all.zip", {"s3": server.options}) as store:
        found = {name: store.fetch(name, file) for name, file in store.files().items()}
    assert found == {"zip://fx.csv::s3://risk/all.zip": b"one"}


@only_sftp
def test_a_file_that_is_still_being_uploaded_is_waited_for(server, tmp_path, monkeypatch):
    desk = project(server, tmp_path, "fx.csv")
    desk.ingest(online=False)
    monkeypatch.setattr(input_files, "QUIET_SECONDS", (2, 1))
    wait = input_files.wait_while_growing
    rest = threading.Timer(0.2, server.put, ("fx.csv", book(1e6), 0))

    def finished_meanwhile(stamps, *more):
        if any("sftp" in name for name in stamps):
            rest.start()
        return wait(stamps, *more)

    monkeypatch.setattr(input_files, "wait_while_growing", finished_meanwhile)
    server.put("fx.csv", book(1e6).rpartition("2,")[0], age=-60)
    desk.ingest()
    assert desk.stored("select positions from snapshots") == [(2,)]


@only_sftp
def test_a_change_within_the_same_second_is_seen(server, tmp_path):
    desk, moment = project(server, tmp_path, "fx.csv"), time.time() + 60
    for euros in (1e6, 2e6):
        server.put("fx.csv", book(euros))
        os.utime(server.root / "fx.csv", (moment, moment))
        desk.night()
    assert desk.has_var_of(-1, 2e6)


@only_sftp
def test_a_server_with_another_key_is_sent_no_password(server, tmp_path):
    import paramiko

    def connect(**options):
        with ObjectStore(server.address("*"), server.options | options) as store:
            return store.files()

    host, known = f"[127.0.0.1]:{server.port}", tmp_path / ".ssh" / "known_hosts"
    known.parent.mkdir()
    known.write_text("")
    with pytest.raises(VarflowError, match="server's key"):
        connect(known_hosts=str(known))
    known.write_text(f"{host} ecdsa-sha2-nistp256 {paramiko.ECDSAKey.generate().get_base64()}\n")
    with pytest.raises(VarflowError, match="server's key"):
        connect()
    known.write_text(f"{host} {next(server.folder.rglob('id_ed25519.pub')).read_text()}")
    assert connect(known_hosts=str(known)) == {}


def test_a_missing_extra_is_named(server, monkeypatch):
    from fsspec.registry import _registry

    for module in ("s3fs", "paramiko"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "varflow.sources.remote.sftp", raising=False)
    monkeypatch.delitem(_registry, "s3", raising=False)
    with pytest.raises(VarflowError, match=rf'pip install ".\[{server.protocol}\]"'):
        names(server, "*")


def test_positions_come_from_an_http_address_with_a_variable(web, tmp_path, monkeypatch, caplog):
    caplog.set_level("INFO", "httpx")
    monkeypatch.setenv("SHARE", "k3pt-quiet")
    web.pages["/k3pt-quiet/fx.csv"] = book(1e6).encode()
    desk = Remote(tmp_path / "p", "positions", path=f"{web.url}/${{SHARE}}/fx.csv")
    desk.night(-2)
    web.pages.clear()
    failures = desk.night(-1).failed_downloads
    assert desk.has_var_of(-1, 1e6)
    assert desk.state()[0] == "provisional"
    assert desk.leaks(caplog.text, *failures, password="k3pt-quiet") == []
