"""Opening the serial port that the user named, and saying why that failed."""

import errno
import os

import serial

from plugmesh.errors import InputError, PlugmeshError

MAINS_WARNING = (
    "DANGER: disconnect the plug from the mains before you open it or attach a serial adapter. "
    "On the mains, its 3.3 V pins and their ground can be live."
)

_BUSY = (errno.EBUSY, errno.EAGAIN)


def open_port(name: str) -> serial.Serial:
    try:
        port: serial.Serial = serial.serial_for_url(name, exclusive=True, do_not_open=True)
        if os.name == "nt":
            # Windows would raise them one after the other, which resets some boards.
            port.rts = port.dtr = False
        port.open()
    except ValueError as error:
        raise InputError(f"--device {name}: {error}. Give a port or a pyserial URL.") from None
    except OSError as error:
        raise PlugmeshError(_explained(name, error)) from None
    return port


def _explained(name: str, error: OSError) -> str:
    # On Windows there is only the text, and a port that is denied is one in use.
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return (
            f"There is no port {name}. Plug the adapter in, with a cable that carries data, and "
            "find its name with: python -m serial.tools.list_ports"
        )
    if error.errno in _BUSY or "PermissionError" in str(error):
        return f"The port {name} is busy. Close the serial monitor or other program that holds it."
    if error.errno in (errno.EACCES, errno.EPERM):
        group = _group_of(name)
        return (
            f"You may not use the port {name}, which belongs to the group {group}. Join it with: "
            f"sudo usermod -aG {group} $USER, then log in again."
        )
    return f"Cannot open {name}: {str(error).rstrip('.')}. Check that it is a serial port."


def _group_of(path: str) -> str:
    import grp

    try:
        return grp.getgrgid(os.stat(path).st_gid).gr_name
    except (OSError, KeyError):
        return "dialout"
