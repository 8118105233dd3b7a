"""Find a LaunchPad's serial port, and open it."""

import errno
import re
from collections import defaultdict

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from isoline.hostlink.link import POLL_S
from isoline.hostlink.protocol import BAUD_RATE

# The eZ-FET on the LaunchPad shows two ports: its debugger on USB interface 0, and the chip's UART on 2.
_EZ_FET = (0x2047, 0x0013)
_APPLICATION_INTERFACE = "2"
_WRITE_TIMEOUT_S = 2.0


class PortError(OSError):
    """A serial port cannot be found or opened; the message says what to do."""


def launchpad_ports() -> list[str]:
    """The application port of every LaunchPad that is plugged in."""
    boards: dict[str | None, list[ListPortInfo]] = defaultdict(list)
    for port in list_ports.comports():
        if (port.vid, port.pid) == _EZ_FET:
            boards[port.serial_number].append(port)
    return sorted(port.device for ports in boards.values() for port in _application_ports(ports))


def find_launchpad() -> str:
    """The application port of the only LaunchPad."""
    found = launchpad_ports()
    if not found:
        raise PortError(
            "no LaunchPad was found on USB (id 2047:0013). Plug it in with a data cable, name its port with "
            f"--port, or use --port virtual. Other serial ports: {_all_ports()}"
        )
    if len(found) > 1:
        raise PortError(f"several LaunchPads were found; choose one with --port: {', '.join(found)}")
    return found[0]


def open_port(device: str, baud: int = BAUD_RATE) -> serial.Serial:
    """Open a device, or a pyserial URL, for this program alone."""
    try:
        return serial.serial_for_url(
            device, baudrate=baud, timeout=POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
    except serial.SerialException as error:
        raise PortError(f"cannot open {device}: {_explain(error)}") from error


def _all_ports() -> str:
    return ", ".join(sorted(port.device for port in list_ports.comports())) or "none"


def _application_ports(ports: list[ListPortInfo]) -> list[ListPortInfo]:
    """Each operating system tells a board's two ports apart in its own way, or not at all."""
    marked = [port for port in ports if _is_marked_as_application(port)]
    if marked or len(ports) != 2:
        return marked
    # macOS names them by interface number, so the application's sorts last.
    return [max(ports, key=lambda port: (len(port.device), port.device))]


def _is_marked_as_application(port: ListPortInfo) -> bool:
    if interface := re.search(r":\w+\.(\d+)$", port.location or ""):
        return interface[1] == _APPLICATION_INTERFACE
    return "Application UART" in port.description


def _explain(error: serial.SerialException) -> str:
    # On Windows pyserial keeps only the text of the error, and a port in use is "denied".
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "it is busy. Close the terminal, debugger or other Isoline that has it open"
    if error.errno == errno.EACCES:
        return "permission denied. On Linux, join the group that owns it (dialout or uucp) and log in again"
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no such port. For a LaunchPad, try --port auto. Serial ports here: {_all_ports()}"
    return f"it is not a working serial port ({error})"
