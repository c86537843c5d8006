"""A closed console, a log-off and a shutdown, each of which ends the process."""

import ctypes
import sys
from pathlib import Path

import pytest

from controller.runtime.windows import handle_event, on_session_end
from tests.mosquitto import retained
from tests.support import wait_for


def test_the_rig_is_safe_before_the_handler_returns(lab, broker):
    lab.write_test(broker.url, duration=3600, life=1e6)
    lab.emulator()
    run = lab.start(
        sys.executable, Path(__file__).with_name("closing_console.py"), "run", "test.toml"
    )
    wait_for(lambda: (retained(broker, "setpoint") or {}).get("output"), "the stress")
    run.popen.stdin.write(b"\n")
    run.end()
    assert retained(broker, "setpoint")["output"] is False
    assert lab.journal("safe") == [{"outcome": "confirmed"}]
    assert lab.journal("paused")[0]["reason"].startswith("The console was closed.")


@pytest.mark.parametrize(
    ("event", "service", "handled", "reasons"),
    [
        (0, False, False, []),
        (1, False, False, []),
        (5, False, True, ["The user logged off."]),
        (5, True, True, []),
        (6, True, True, ["Windows is shutting down."]),
    ],
    ids=["ctrl-c", "ctrl-break", "log-off", "another-users-log-off", "shutdown"],
)
def test_which_events_stop_the_process(event, service, handled, reasons):
    stops = []
    assert handle_event(event, stops.append, service=service) == handled
    assert stops == reasons


@pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
def test_the_hidden_window_hears_the_end_of_the_session():
    user32, stops = ctypes.WinDLL("user32"), []
    query, end, log_off = 0x11, 0x16, ctypes.c_ssize_t(0x80000000)
    with on_session_end(stops.append):
        window = user32.FindWindowW(None, "stepstress")
        assert user32.SendMessageW(window, query, 0, None)
        user32.SendMessageW(window, end, False, None)
        assert not stops
        user32.SendMessageW(window, end, True, log_off)
        user32.SendMessageW(window, end, True, None)
    assert stops == ["The user logged off.", "Windows is shutting down."]
    wait_for(lambda: not user32.IsWindow(window), "the window to go")
