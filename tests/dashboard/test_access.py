"""Who can reach the dashboard. Every address here is this computer's own loopback."""

import socket
import sys
from urllib.parse import urlsplit

import pytest
from builders import radarval
from playwright.sync_api import expect
from serving import dashboard, view_of, wait_for
from streamlit import net_util
from streamlit.web import cli as streamlit_cli

from radarval.dashboard import serve_dashboard
from radarval.dashboard.serving import server

PASSWORD = "correct hörse"


@pytest.fixture
def flags(monkeypatch):
    """What Streamlit would be started with."""
    flags = []
    for look_up in ("get_external_ip", "get_internal_ip"):  # So that they are put back.
        monkeypatch.setattr(net_util, look_up, None)
    monkeypatch.setattr(streamlit_cli, "main", lambda arguments, **_: flags.extend(arguments))
    monkeypatch.setattr(server, "_announce", lambda *_: None)
    return flags


def test_by_default_it_listens_on_loopback_and_sends_no_statistics(study, flags, caplog):
    serve_dashboard(study, password=PASSWORD)
    assert net_util.get_external_ip() is None
    assert not caplog.text
    assert {"--server.address=127.0.0.1", "--browser.gatherUsageStats=false"} <= set(flags)
    assert {flag.partition("=")[2] for flag in flags if "allowedHosts" in flag} == {"127.0.0.1", "localhost"}
    assert not any(PASSWORD in flag for flag in flags)


@pytest.mark.parametrize("gone", ["function", "module"])
def test_a_streamlit_with_other_insides_starts_as_guarded_and_is_named(study, flags, monkeypatch, caplog, gone):
    if gone == "function":
        monkeypatch.delattr(net_util, "get_external_ip")
    else:
        monkeypatch.setitem(sys.modules, "streamlit.net_util", None)
    serve_dashboard(study)
    assert {"--server.address=127.0.0.1", "--server.allowedHosts=localhost", "--server.enableCORS=true"} <= set(flags)
    assert "This version of Streamlit may ask" in caplog.text


@pytest.mark.parametrize(("password", "remedy"), [("", "RADARVAL_DASHBOARD_PASSWORD"), ("short", "8 characters")])
def test_another_host_is_refused_without_a_good_password(study, monkeypatch, password, remedy):
    monkeypatch.setenv("RADARVAL_DASHBOARD_PASSWORD", password)
    assert remedy in radarval("dashboard", study.path, "--host", "127.0.0.1", exit_code=2).stderr


def test_a_port_in_use_is_named(study):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in radarval("dashboard", study.path, "--port", port, exit_code=2).stderr


def test_nothing_of_the_study_is_sent_before_the_password(page, small_study):
    frames = []
    page.on("websocket", lambda connection: connection.on("framereceived", lambda frame: frames.append(frame)))

    def enter(password):
        page.get_by_role("textbox", name="Password").fill(password)
        page.get_by_role("button", name="Open the study").click()

    with dashboard(
        small_study.path, "--host", "127.0.0.1", environment={"RADARVAL_DASHBOARD_PASSWORD": PASSWORD}
    ) as address:
        page.goto(f"{address}/recording?recording=walk/NA/1")
        enter("wrong horse")
        expect(page.get_by_text("That is not the password")).to_be_visible()
        assert not any(b"rest/007/1" in frame or PASSWORD.encode() in frame for frame in frames)
        enter(PASSWORD)
        wait_for(page, "recording")
        expect(page.get_by_text("Reference: 86.0 bpm")).to_be_visible()
        assert any(b"rest/007/1" in frame for frame in frames)
        assert (urlsplit(page.url).path, view_of(page)) == ("/recording", {"recording": "walk/NA/1"})
