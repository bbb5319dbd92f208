"""The calls of Windows that Python has no words for, or the wrong ones."""

import _winapi
import ctypes
import errno
import msvcrt
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from ctypes import byref, c_int64, c_uint32, c_void_p
from functools import cache
from typing import Any, BinaryIO

assert sys.platform == "win32"

_kernel, _nt = ctypes.WinDLL("kernel32", use_last_error=True), ctypes.WinDLL("ntdll")
for _function in (_kernel.CreateFileW, _kernel.CreateJobObjectW, _nt.RtlGetCurrentPeb):
    _function.restype = c_void_p

_SHARE_ALL, _READ_ATTRIBUTES, _FOLDERS_TOO = 7, 0x80, 0x0200_0000
_UNIX_EPOCH = 116_444_736 * 10**9  # in tenths of a microsecond since 1601
_LOCKED_BYTE = 1 << 30  # far past the content, since nobody else can read what is locked
_SUSPENDED, _QUERY_PROCESS = 4, 0x1000
_EXTENDED_LIMITS, _LIMIT_MEMORY, _NO_CRASH_DIALOGUE, _KILL_ON_CLOSE = 9, 0x100, 0x400, 0x2000

# Paths of over 260 characters, even where no administrator has allowed them. Go's runtime sets this bit too.
ctypes.c_uint8.from_address(_nt.RtlGetCurrentPeb() + 3).value |= 0x80


def _handle(path: str | bytes, access: int) -> int:
    if "\0" in (name := os.fsdecode(path)):
        raise ValueError("embedded null character")
    handle = _kernel.CreateFileW(name, access, _SHARE_ALL, None, _winapi.OPEN_EXISTING, _FOLDERS_TOO, None)
    if handle == c_void_p(-1).value:
        code = ctypes.get_last_error()
        raise OSError(None, ctypes.FormatError(code).rstrip("."), name, code)
    return handle


def open_shared(path: str, flags: int) -> int:
    """Unlike `os.open`, this gets along with a program that may rename or remove the file, as Word may."""
    access = _winapi.GENERIC_READ | (_winapi.GENERIC_WRITE if flags & os.O_RDWR else 0)
    return msvcrt.open_osfhandle(_handle(path, access), os.O_NOINHERIT)


def change_time(path: str | bytes) -> int | None:
    """Python's `st_ctime` is the time of creation. FAT keeps no time of change."""
    handle, basic_info = _handle(path, _READ_ATTRIBUTES), (c_int64 * 5)()
    _kernel.GetFileInformationByHandleEx(c_void_p(handle), 0, basic_info, ctypes.sizeof(basic_info))
    _winapi.CloseHandle(handle)
    return (basic_info[3] - _UNIX_EPOCH) * 100 if basic_info[3] else None


def lock(descriptor: int, wait: bool = False, mode: int = msvcrt.LK_NBLCK) -> None:
    os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
    while True:
        try:
            msvcrt.locking(descriptor, mode, 1)
            break
        except PermissionError:
            if not wait:
                raise
            time.sleep(0.1)  # the system's own wait would be deaf to Ctrl-C
    os.lseek(descriptor, 0, os.SEEK_SET)


def unlock(descriptor: int) -> None:
    lock(descriptor, mode=msvcrt.LK_UNLCK)


def is_running(process: int) -> bool:
    try:
        handle = _winapi.OpenProcess(_QUERY_PROCESS, False, process)
    except OSError as error:
        return error.errno != errno.EINVAL
    code = _winapi.GetExitCodeProcess(handle)
    _winapi.CloseHandle(handle)
    return code == _winapi.STILL_ACTIVE


class Job:
    """A process and its children. They end with `close`, or with whoever made the job."""

    def __init__(self, process: int) -> None:
        self._handle = c_void_p(_kernel.CreateJobObjectW(None, None))
        self.limit(None)
        _kernel.AssignProcessToJobObject(self._handle, c_void_p(process))

    def limit(self, memory: int | None) -> None:
        limits = (c_int64 * 18)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of a 64-bit process
        limits[2] = _KILL_ON_CLOSE | _NO_CRASH_DIALOGUE | (_LIMIT_MEMORY if memory else 0)
        limits[14] = min(memory or 0, 1 << 62)
        _kernel.SetInformationJobObject(self._handle, _EXTENDED_LIMITS, byref(limits), c_uint32(8 * 18))

    def close(self) -> None:
        handle, self._handle = self._handle, c_void_p()
        _kernel.CloseHandle(handle)


@cache
def own_job() -> Job:
    return Job(_winapi.GetCurrentProcess())


def start(arguments: Sequence[str], **options: Any) -> tuple[subprocess.Popen[bytes], Job]:
    """It runs only once it is in its job, so that no child of it escapes."""
    flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW | _SUSPENDED
    process: Any = subprocess.Popen(arguments, creationflags=flags, **options)
    job = Job(process._handle)
    _nt.NtResumeProcess(c_void_p(process._handle))
    return process, job


def readable(pipes: Sequence[BinaryIO], seconds: float) -> list[BinaryIO]:
    """Windows cannot wait for a pipe, so this looks, and ever less often."""

    def is_ready(pipe: BinaryIO) -> bool:
        with suppress(BrokenPipeError):
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe.fileno()))[0])
        return True

    began = time.monotonic()
    while not (ready := [*filter(is_ready, pipes)]) and (waited := time.monotonic() - began) < seconds:
        time.sleep(min(0.0005 + waited / 20, 0.05))
    return ready
