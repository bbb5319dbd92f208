"""`python -m tests.storage.refusing ERRNO ARGUMENT...` runs the command on a file system that can do little.

Mounting one takes root and FUSE, so the calls are refused here instead, with the named error.
"""

import errno
import fcntl
import os
import sys

CALLS = {
    os: ["chmod", "fchmod", "chown", "fchown", "link", "posix_fallocate", "fsync", "utime", "setxattr"],
    fcntl: ["flock"],
}


def refuse_all(error_name, replace=setattr):
    number = getattr(errno, error_name)

    def refuse(*_, **__):
        raise OSError(number, os.strerror(number))

    for module, names in CALLS.items():
        for name in names:
            if hasattr(module, name):
                replace(module, name, refuse)


if __name__ == "__main__":
    refuse_all(sys.argv.pop(1))
    from lshdedup.cli import run

    run()
