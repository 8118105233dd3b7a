import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from isoline.hostlink.ports import PortError, find_launchpad, open_port


def port(device, serial_number="A1", ids=(0x2047, 0x0013), **details):
    info = ListPortInfo(device, skip_link_detection=True)
    info.vid, info.pid = ids
    vars(info).update(details, serial_number=serial_number)
    return info


ADAPTER = port("/dev/ttyUSB0", "FT1", (0x0403, 0x6001), location="1-3:1.2")
LINUX = [port("/dev/ttyACM9", location="1-2:1.2"), port("/dev/ttyACM10", location="1-2:1.0")]
WINDOWS = [
    port("COM7", description="MSP Application UART1 (COM7)"),
    port("COM8", description="MSP Debug Interface (COM8)"),
]
WINDOWS_OWN_DRIVER = [port("COM3", location="1-4:x.2"), port("COM4", location="1-4:x.0")]
MACOS = [port("/dev/cu.usbmodem14103", location="20-1.2"), port("/dev/cu.usbmodem14101", location="20-1.2")]


@pytest.mark.parametrize("ports", [LINUX, WINDOWS, WINDOWS_OWN_DRIVER, MACOS])
def test_the_application_port_is_told_from_the_debug_port(monkeypatch, ports):
    monkeypatch.setattr(list_ports, "comports", lambda: [ADAPTER, *reversed(ports)])
    assert find_launchpad() == ports[0].device


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        ([ADAPTER], "no LaunchPad.*/dev/ttyUSB0"),
        (LINUX[1:], "no LaunchPad"),
        ([*LINUX, port("/dev/ttyACM3", "B2", location="1-5:1.2")], "several.*ttyACM3, /dev/ttyACM9"),
    ],
)
def test_no_port_is_guessed(monkeypatch, ports, message):
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    with pytest.raises(PortError, match=message):
        find_launchpad()


def test_a_mistyped_port_gets_the_names_of_the_real_ones(monkeypatch, tmp_path):
    monkeypatch.setattr(list_ports, "comports", lambda: [ADAPTER])
    with pytest.raises(PortError, match=f"no such port.*{ADAPTER.device}"):
        open_port(str(tmp_path / "ttyUSB7"))
