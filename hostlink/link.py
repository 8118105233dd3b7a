"""One request and one reply at a time, repeated until the reply arrives whole."""

import random
import time
from typing import Protocol

from isoline.codegen.design import Design
from isoline.hostlink import protocol
from isoline.hostlink.frames import WAKE_UP, FrameDecoder, encode_frame
from isoline.hostlink.protocol import HEADER, BoardInfo, LinkError, Request

# The port's read timeout. It is set once, because some drivers restart the UART whenever it changes.
POLL_S = 0.02

_REPLY_TIMEOUT_S = 0.1  # the wire, USB and the operating system, without the board's own work
_PATIENCE_S = 3.0
_FEWEST_ATTEMPTS = 4  # so that a host which was suspended does not blame the board


class Port(Protocol):
    """The part of a pyserial port that the link uses. `read` must time out after POLL_S."""

    def read(self, size: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> int | None: ...


class Clock:
    """The time on which the board at the other end lives."""

    def now(self) -> float:
        return time.monotonic()

    def wait_until(self, moment: float) -> None:
        time.sleep(max(moment - self.now(), 0.0))


class Link:
    """The host's end of the protocol."""

    def __init__(
        self, port: Port, name: str, clock: Clock | None = None, sequence: int | None = None
    ) -> None:
        self.name = name
        self.clock = clock or Clock()
        self.retries = 0
        self._port = port
        self._decoder = FrameDecoder()
        # A random start keeps a reply to an earlier run, left in some buffer, from passing for one to this.
        self._sequence = random.SystemRandom().getrandbits(16) if sequence is None else sequence
        self._heard_bytes = False
        self._ever_answered = False

    def open(self, design: Design) -> BoardInfo:
        """Restart the board's filter, and make sure that it computes what this design's model does."""
        info = self.restart()
        if self.design_on_board(design, info) is not design:
            raise LinkError(
                f"the board on {self.name} is sound and has design {design.name!r}, but its firmware is from "
                "an earlier release of Isoline, so its replies cannot be checked against this release's "
                "model. Flash it again with `isoline flash`; `isoline record` works as it is"
            )
        return info

    def restart(self) -> BoardInfo:
        """Stop the ADC and restart the filter, whatever its design."""
        reply = self.request(Request.OPEN, reply_bytes=protocol.OPEN_REPLY.size)
        return BoardInfo(*protocol.OPEN_REPLY.unpack(protocol.sized(reply, protocol.OPEN_REPLY.size)))

    def design_on_board(self, design: Design, info: BoardInfo) -> Design:
        """`design` itself, or its form in the first release if the board has that; any other is refused."""
        if info.design_hash == design.design_hash:
            return design
        released = design.as_first_released(info.design_hash)
        if released is not None and released.sample_rate_hz == design.sample_rate_hz:
            return released
        raise LinkError(
            f"the firmware on {self.name} is of another design ({info.sample_rate_millihz / 1000:g} Hz, "
            f"hash {info.design_hash:08X}) than {design.describe()}, or another release of Isoline built it. "
            "Run `isoline flash` with the same --design, --arithmetic, --fs, --gain, --input-bits, --notch, "
            "--lowpass and --latency"
        )

    def request(
        self, kind: Request, payload: bytes = b"", *, reply_bytes: int = 0, work_s: float = 0.0
    ) -> bytes:
        """The payload of the reply, which is expected to hold `reply_bytes` after `work_s` of computing.

        Every attempt bears the same sequence number, so the board acts on only one of them.
        """
        self._sequence = (self._sequence + 1) & 0xFFFF
        frame = encode_frame(HEADER.pack(protocol.VERSION, kind, self._sequence) + payload)
        if kind != Request.FILTER:  # which is never sent to a sleeping board, and is short of wire
            frame = WAKE_UP + frame
        self._heard_bytes = False
        started, attempts = self.clock.now(), 1
        while (reply := self._attempt(frame, kind, reply_bytes, work_s)) is None:
            if attempts >= _FEWEST_ATTEMPTS and self.clock.now() - started > _PATIENCE_S:
                raise LinkError(self._explain_silence())
            attempts += 1
            self.retries += 1
        self._ever_answered = True
        return reply

    def _attempt(self, frame: bytes, kind: Request, reply_bytes: int, work_s: float) -> bytes | None:
        try:
            self._port.write(frame)
            return self._await_reply(kind, reply_bytes, self.clock.now() + _REPLY_TIMEOUT_S + work_s)
        except OSError as error:
            raise LinkError(
                f"the connection to {self.name} was lost; is the cable unplugged? ({error})"
            ) from error

    def _await_reply(self, kind: Request, reply_bytes: int, deadline: float) -> bytes | None:
        saw_damage = False
        while True:
            data = self._port.read(self._decoder.bytes_missing(HEADER.size + reply_bytes))
            self._heard_bytes |= bool(data)
            for message in self._decoder.feed(data):
                if message is None:
                    saw_damage = True
                elif (payload := self._payload_if_ours(message, kind)) is not None:
                    return payload
            # Damage can cut a reply in two, so the line must fall quiet before the request is repeated.
            if (saw_damage and not data) or self.clock.now() > deadline:
                return None

    def _payload_if_ours(self, message: bytes, kind: Request) -> bytes | None:
        if len(message) < HEADER.size:
            return None
        version, message_type, sequence = HEADER.unpack_from(message)
        if sequence != self._sequence or not message_type & protocol.REPLY_BIT:
            return None
        if version != protocol.VERSION:
            raise LinkError(
                f"the firmware on {self.name} speaks version {version} of the protocol, and this Isoline "
                f"version {protocol.VERSION}; run `isoline flash`"
            )
        if message_type == protocol.REFUSAL_TYPE:
            refusal = message[HEADER.size :]
            raise protocol.Refused(protocol.explain_refusal(refusal), reason=refusal[0])
        return message[HEADER.size :] if message_type == kind | protocol.REPLY_BIT else None

    def _explain_silence(self) -> str:
        if self._ever_answered and self._heard_bytes:
            return f"every reply from {self.name} has been damaged for {_PATIENCE_S:g} s; check the cable"
        if self._ever_answered:
            return (
                f"the board on {self.name} has stopped answering; check its power and the RXD and TXD jumpers"
            )
        if self._heard_bytes:
            return f"{self.name} sends bytes, but not Isoline's replies; flash it, or try another port"
        return (
            f"the board on {self.name} does not answer. Run `isoline flash`, check the RXD and TXD jumpers, "
            "and use the LaunchPad's application port, not its debug port (`--port auto` picks it)"
        )
