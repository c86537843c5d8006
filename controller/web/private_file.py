"""Create a file that other users cannot read, not even for a moment."""

import os
import sys

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    _OWNER_AND_ADMINISTRATORS = "D:P(A;;FA;;;OW)(A;;FA;;;SY)(A;;FA;;;BA)"
    """An access list that inherits nothing from the folder."""
    _GENERIC_WRITE, _SHARE_READ, _CREATE_NEW = 0x40000000, 1, 1

    class _SecurityAttributes(ctypes.Structure):
        _fields_ = (
            ("size", wintypes.DWORD),
            ("descriptor", wintypes.LPVOID),
            ("inherited", wintypes.BOOL),
        )

    def create_private(path: str, flags: int) -> int:
        """An opener for the mode "x". On Windows, mode 0600 would protect nothing."""
        kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
        advapi32 = ctypes.WinDLL("advapi32", use_last_error=True)
        kernel32.CreateFileW.restype = ctypes.c_ssize_t
        descriptor = wintypes.LPVOID()
        if not advapi32.ConvertStringSecurityDescriptorToSecurityDescriptorW(
            _OWNER_AND_ADMINISTRATORS, 1, ctypes.byref(descriptor), None
        ):
            raise ctypes.WinError(ctypes.get_last_error())
        try:
            security = _SecurityAttributes(ctypes.sizeof(_SecurityAttributes), descriptor, False)
            handle = kernel32.CreateFileW(
                path, _GENERIC_WRITE, _SHARE_READ, ctypes.byref(security), _CREATE_NEW, 0, None
            )
            if handle == -1:
                raise ctypes.WinError(ctypes.get_last_error())
        finally:
            kernel32.LocalFree(descriptor)
        return msvcrt.open_osfhandle(handle, flags & os.O_NOINHERIT)

else:

    def create_private(path: str, flags: int) -> int:
        """An opener for the mode "x"."""
        return os.open(path, flags, 0o600)
