"""The kinds of VISA address, and what to try when one gives no connection."""

from enum import Enum, auto


class Transport(Enum):
    SERIAL = auto()
    SOCKET = auto()
    GPIB = auto()
    #: GPIB behind a VXI-11 gateway.
    GATEWAY = auto()
    #: VXI-11, HiSLIP, and whatever else a vendor's VISA knows.
    LAN = auto()
    USB = auto()

    @property
    def carries_messages(self) -> bool:
        """Whether a reply ends with END, a device clear exists, and a read with nothing asked is an error."""
        return self not in (Transport.SERIAL, Transport.SOCKET)

    @property
    def is_gpib(self) -> bool:
        return self in (Transport.GPIB, Transport.GATEWAY)


def transport_of(address: str) -> Transport:
    # By position: a host or a port may have any word in its name. A remote VISA's address comes last.
    text = address.upper()
    interface, *fields = (text.split("/", 3)[-1] if text.startswith("VISA://") else text).split("::")
    for name in ("ASRL", "GPIB", "USB"):
        if interface.startswith(name):
            return Transport.SERIAL if name == "ASRL" else Transport[name]
    if fields and fields[-1] == "SOCKET":
        return Transport.SOCKET
    return Transport.GATEWAY if any(x.startswith(("GPIB", "HPIB")) for x in fields[1:]) else Transport.LAN


_UNREACHABLE = {
    Transport.SERIAL: "`calbench find` lists the serial ports. Close another program that may hold this one; "
    "on Linux, you need the port's group, usually dialout",
    Transport.SOCKET: "Check the host and the port number in the instrument's LAN settings. Many take only "
    "one connection, so close other programs. Try `calbench find --host {host}`",
    Transport.GPIB: "Check the GPIB address and cable. With a maker's GPIB card, install its VISA and set "
    'visa: "@ivi"; with a Prologix or AR488, add adapter: and its address; pyvisa-py alone needs linux-gpib',
    Transport.GATEWAY: "Check that the gateway {host} is on and in reach, its interface name (often gpib0), "
    "and the GPIB address after the comma",
    Transport.LAN: "Check the host, and that VXI-11 or HiSLIP is enabled in the instrument's LAN settings. "
    "Try `calbench find --host {host}`",
    Transport.USB: 'With a maker\'s VISA, set visa: "@ivi", and `calbench find` lists the address. pyvisa-py '
    'needs PyUSB and libusb (pip install "pyvisa-py[usb-full]") and the right to use the device',
}
_SILENT = {
    Transport.SERIAL: "The port is set to {line}: set the instrument or the bench file to match. Check the "
    "line ending, and whether it needs a null-modem cable",
    Transport.SOCKET: "Something takes the connection but does not answer: check the port number, the line "
    "ending, and that no other program is connected",
}
_SILENT_ON_A_BUS = "Check that it is switched on, its address on its panel, and its command language"


def advice_when_unreachable(address: str) -> str:
    host = [*address.split("::"), ""][1].partition(",")[0]
    return _UNREACHABLE[transport_of(address)].format(host=host)


def advice_when_silent(address: str, line: str = "") -> str:
    return _SILENT.get(transport_of(address), _SILENT_ON_A_BUS).format(line=line)
