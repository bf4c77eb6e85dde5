"""Notices that cannot be sent, failures, secrets and users' text."""

import html
import json
import logging
import subprocess
import sys
import time

import httpx
import pytest
from markdown_it import MarkdownIt
from support.mail import PASSWORD
from support.projects import VARFLOW

from varflow.core.errors import VarflowError
from varflow.flows.notices.endings import announcing_failure
from varflow.flows.runtime.summary import RunFailed

BOOK = "<img src=x> *a* [b](c) @everyone"


def fail(risk, reason="It broke."):
    with pytest.raises(VarflowError), announcing_failure(risk.project):
        raise VarflowError(reason)


def only_notify(risk, address):
    text = (risk.folder / "varflow.toml").read_text()
    risk.write("varflow.toml", text.split("[schedule]")[0] + f'[schedule]\nnotify = "{address}"')


def test_a_notice_is_kept_for_the_address_that_missed_it_alone(risk, mail, web):
    risk.add("[[limits]]\nlimit = 1")
    mail.is_down = True
    summary = risk.night(98)
    assert (summary.errors, len(risk.var()), len(web.posts)) == ([], 1, 1)
    assert summary.warnings == [
        "Address 1 of [schedule] notify could not be reached, or refused. "
        "1 notice is kept for the next run to send."
    ]
    mail.is_down = False
    assert risk.restate(98, 98).warnings == []
    [(_, text)] = mail.taken()
    assert "Limit breached" in text
    assert "could not be sent then" in text
    risk.night(98)
    assert (mail.taken(), len(web.posts)) == ([], 1)


def test_a_breach_that_the_webhook_misses_fails_the_run_as_released(risk, mail, web):
    risk.add("[[limits]]\nlimit = 1")
    web.refusing["/hook"] = 503
    assert risk.night(98).errors == ["A limit is breached, and the webhook could not be told."]
    risk.edit("varflow.toml", "/hook", "/corrected")
    assert risk.night(98).errors == []
    assert ([post["event"] for post in web.posts], len(mail.taken())) == (["limit_breach"], 1)


def test_an_address_that_cannot_work_is_named_on_a_quiet_night(risk, monkeypatch):
    monkeypatch.delenv("MAIL_PASSWORD")
    risk.edit("varflow.toml", "notify = [", 'notify = ["nosuch://me:hidden@127.0.0.1", ')
    risk.edit("varflow.toml", "/alive", "/hidden")
    said = risk.night(98).warnings
    assert [each.split(" [schedule] ")[0] for each in said[:2]] == ["Address 1 of", "Address 2 of"]
    assert "MAIL_PASSWORD, which is not set" in said[1]
    assert said[2:] == ["[schedule] heartbeat could not be reached, or refused."]
    assert "hidden" not in str(said)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[var]", "[var]\nmethods = 7"),
        ("[var]", "[var"),
        ("notify = [", 'cron = "often"\nevents = ["falure"]\nnotify = [\n"no service", 3,\n'),
        ("notify = [", 'timezone = "UTC\nNOTIFY = [\n'),
        ("heartbeat = ", 'heartbeat = ["https://me:hidden@127.0.0.1"] #'),
    ],
)
def test_bad_settings_are_told_to_the_addresses_that_are_sound(risk, mail, web, cli, old, new):
    risk.edit("varflow.toml", old, new)
    refused = cli("run", "--project", risk.folder)
    [(subject, text)], [post] = mail.taken(), web.posts
    assert (refused.status, subject) == (2, "The run failed in risk")
    assert (
        post["message"] == text.strip() == f"The varflow run in risk failed. {refused.err}".strip()
    )
    assert "hidden" not in text


def test_a_locked_warehouse_is_told(risk, mail, web, prefect_api):
    risk.add("[warehouse]\nwait_seconds = 0")
    risk.restate(98, 98)
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    command = [sys.executable, "-c", hold, risk.project.warehouse]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(VarflowError, match="held open"):
            risk.run()
        holder.communicate(b"\n")
    [(_, text)] = mail.taken()
    assert "held open" in text
    assert (len(web.posts), web.replies) == (1, [])


@pytest.mark.parametrize("trouble", ["damaged", "unwritable"])
def test_a_failure_is_told_whatever_became_of_the_outbox(risk, mail, capsys, trouble):
    risk.write(".varflow/notices.json" if trouble == "damaged" else ".varflow", '{"wait')
    fail(risk)
    assert len(mail.taken()) == 1
    assert "notices.json" in capsys.readouterr().err


def test_a_run_finds_its_predecessor_killed(risk, mail, web, prefect_api, capsys):
    risk.add("wait_minutes = 10\npoll_seconds = 60")
    command = [*VARFLOW, "run", "--scheduled", "--project", risk.folder]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as waiting:
        try:
            assert waiting.stderr.readline().startswith("Waiting up to")
            risk.backfill(98, 98, only="ingest_rates")
            assert mail.taken() == []
        finally:
            waiting.kill()
    for _ in range(2):
        risk.backfill(98, 98, only="ingest_rates")
    [(_, text)] = mail.taken()
    assert f"as process {waiting.pid}, was killed" in text
    assert capsys.readouterr().err.count("Warning: The run that began") == 1
    assert ([post["event"] for post in web.posts], web.replies) == (["failure"], [])


def test_a_run_that_is_asked_to_stop_says_so_itself(risk, mail, prefect_api):
    risk.add("wait_minutes = 10\npoll_seconds = 1")
    command = [*VARFLOW, "run", "--scheduled", "--project", risk.folder]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as waiting:
        try:
            assert waiting.stderr.readline().startswith("Waiting up to")
        finally:
            waiting.terminate()
            waiting.communicate()
    assert [subject for subject, _ in mail.taken()] == ["The run failed in risk"]
    assert [*risk.project.scratch.glob("running/*")] == []


def test_no_secret_is_stored_logged_or_shown(risk, mail, web, monkeypatch, caplog, capsys):
    monkeypatch.setenv("TOKEN", "t0ken")
    chat = f"json://me:l1teral@127.0.0.1:{web.server_port}/${{TOKEN}}"
    risk.edit("varflow.toml", "notify = [", f'notify = ["{chat}", ')
    risk.edit("varflow.toml", "/hook", "/${TOKEN}")
    risk.add("[[limits]]\nlimit = 1")
    web.refusing["/t0ken"] = 500
    for name in ("", "apprise", "httpx", "urllib3"):
        caplog.set_level(logging.DEBUG, name or None)
    said = risk.night(98).text() + caplog.text + "".join(capsys.readouterr())
    assert len(mail.taken()) == 1
    files = [path for path in risk.folder.rglob("*") if path.is_file() and path.suffix != ".toml"]
    everything = said.encode() + b"".join(path.read_bytes() for path in files)
    assert [
        each for each in (PASSWORD[:4], "t0ken", "l1teral") if each.encode() in everything
    ] == []


def test_a_redirect_is_not_followed(risk, web, capsys):
    only_notify(risk, f"json://127.0.0.1:{web.server_port}/chat")
    web.refusing["/chat"] = 307
    fail(risk)
    assert web.posts == []
    assert "1 notice is kept" in capsys.readouterr().err


def shown(markdown):
    """What a reader sees, if the Markdown is one paragraph with no markup."""
    page = MarkdownIt("commonmark").enable("strikethrough").render(markdown).strip()
    inner = page.removeprefix("<p>").removesuffix("</p>")
    assert "<" not in inner
    return html.unescape(inner)


def test_a_name_stays_text_in_mail_and_chat(risk, mail, web):
    only_notify(risk, mail.address + "&format=html")
    fail(risk, BOOK)
    assert "&lt;img" in mail.messages[0].get_body(["html"]).get_content()

    only_notify(risk, f"mmost://127.0.0.1:{web.server_port}/token")
    fail(risk, BOOK)
    [post] = web.posts
    assert "@everyone" not in post["text"]
    assert shown(post["text"]).replace("\u200b", "").endswith(BOOK)
    assert "github" not in str(post)


def test_a_name_stays_text_in_prefect(risk, mail, prefect_api):
    risk.edit("positions/book.csv", "equity,equity", f"{BOOK},equity")
    risk.edit("varflow.toml", '"positions/*.csv"', '"positions/*.csv"\nevery = "day"')
    carried = "id,book,type,currency,notional\n9,old,cash,EUR,1\n"
    risk.write(f"positions/[<b>x]_\x1b[31m-{risk.days[98]}.csv", carried)
    risk.write("rates/bad.csv", "nonsense")
    risk.folder = risk.folder.rename(risk.folder.with_name(f"text-{time.time_ns()}"))
    with pytest.raises(RunFailed) as failed:
        risk.backfill(99, only="compute_var")
    artifact = httpx.get(f"{prefect_api}/artifacts/var-{risk.folder.name}/latest").json()
    assert BOOK in [shown(row["book"]) for row in json.loads(artifact["data"])]
    lines = [shown(each) for each in artifact["description"].split("\n\n")]
    assert lines[0] == failed.value.summary.states[-1].heading
    assert "[<b>x]_" in lines[1]
    [(_, text)] = mail.taken()
    assert text.startswith(lines[0])

    of_run = {"logs": {"flow_run_id": {"any_": [artifact["flow_run_id"]]}}}
    for _ in range(600):
        logs = [
            each["message"] for each in httpx.post(f"{prefect_api}/logs/filter", json=of_run).json()
        ]
        if any(each.startswith(lines[0]) for each in logs):
            break
        time.sleep(0.1)
    ours = [each for each in logs if each.startswith(lines[0])]
    assert "[<b>x]_" in ours[-1]
    assert "\x1b" not in "".join(ours)
