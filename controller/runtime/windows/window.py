"""A window that is never shown, to which Windows announces the end of the session."""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from ctypes.wintypes import DWORD, HWND, INT, LPARAM, LPCWSTR, LPMSG, LPVOID, MSG, UINT, WPARAM

assert sys.platform == "win32"

_WM_QUIT, _WM_ENDSESSION = 0x12, 0x16
_ENDSESSION_LOGOFF = 0x80000000
_GWLP_WNDPROC = -4

_Procedure = ctypes.WINFUNCTYPE(LPARAM, HWND, UINT, WPARAM, LPARAM)
_user32 = ctypes.WinDLL("user32", use_last_error=True)
_user32.CreateWindowExW.argtypes = [DWORD, LPCWSTR, LPCWSTR, DWORD, *[INT] * 4, *[LPVOID] * 4]
_user32.CreateWindowExW.restype = HWND
_user32.DefWindowProcW.argtypes = _user32.PostMessageW.argtypes = [HWND, UINT, WPARAM, LPARAM]
_user32.DefWindowProcW.restype = LPARAM
_user32.GetMessageW.argtypes = [LPMSG, HWND, UINT, UINT]
_user32.DestroyWindow.argtypes = [HWND]
# 32-bit Windows has only the older name.
_set_procedure = getattr(_user32, "SetWindowLongPtrW", _user32.SetWindowLongW)
_set_procedure.argtypes, _set_procedure.restype = [HWND, INT, _Procedure], LPVOID


@contextmanager
def listening(on_end: Callable[[bool], None]) -> Iterator[None]:
    """`on_end` is told whether the session ends in a log-off, and not a shutdown."""
    created: Future[int] = Future()
    threading.Thread(target=_serve, args=(on_end, created), name="window", daemon=True).start()
    window = created.result()
    try:
        yield
    finally:
        _user32.PostMessageW(window, _WM_QUIT, 0, 0)


def _serve(on_end: Callable[[bool], None], created: Future[int]) -> None:
    """A window's messages go to the thread that created it."""

    def receive(window: int, message: int, ending: int, flags: int) -> int:
        # Until this message, another program or the user may still call the shutdown off.
        if message == _WM_ENDSESSION and ending:
            on_end(bool(flags & _ENDSESSION_LOGOFF))
        return _user32.DefWindowProcW(window, message, ending, flags)

    procedure, message = _Procedure(receive), MSG()
    window = _user32.CreateWindowExW(0, "STATIC", "stepstress", 0, *[0] * 4, *[None] * 4)
    if not window or not _set_procedure(window, _GWLP_WNDPROC, procedure):
        created.set_exception(ctypes.WinError(ctypes.get_last_error()))
        return
    created.set_result(window)
    while _user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
        _user32.DispatchMessageW(ctypes.byref(message))
    _user32.DestroyWindow(window)
