"""The UDP datagrams in a network capture, pcap or pcapng."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from replay.recordings.notes import FileLog

# The byte order, and the seconds in one unit of a packet's fraction of a second.
_PCAP_MAGIC = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
_SECTION = b"\n\r\r\n"
_INTERFACE, _PACKET = 1, 6
_RESOLUTION_OPTION = 9
_MAX_BLOCK_BYTES = 1 << 20

_ETHERNET = 1
# Where IP starts, by link type: loopback, raw IP, and Linux's two "cooked" headers.
_IP_OFFSETS = {0: 4, _ETHERNET: 14, 101: 0, 108: 4, 113: 16, 228: 0, 229: 0, 276: 20}
_VLAN_TAGS = (b"\x81\x00", b"\x88\xa8")
_UDP = 17

_Packet = tuple[float, int, bytes]  # The time, the link type and the bytes.


def is_pcap(head: bytes) -> bool:
    return head[:4] in _PCAP_MAGIC or (head.startswith(_SECTION) and b"\x3c" in head[8:12])


def datagrams(stream: BinaryIO, log: FileLog) -> Iterator[tuple[float, bytes]]:
    """Each payload, with the time of its capture."""
    magic = stream.read(4)
    packets = _pcap_packets(stream, magic) if magic in _PCAP_MAGIC else _pcapng_packets(stream)
    try:
        for time_s, link, packet in packets:
            if link not in _IP_OFFSETS:
                log.skip("unknown_link", 1, f"a packet has link type {link}, which is not read")
            elif payload := _udp_payload(link, packet, log):
                yield time_s, payload
    except (EOFError, IndexError, struct.error):
        log.skip("damaged_file", 1, "the last of its packets is cut short or damaged")


def _exactly(stream: BinaryIO, size: int) -> bytes:
    if not 0 <= size <= _MAX_BLOCK_BYTES or len(data := stream.read(size)) < size:
        raise EOFError
    return data


def _pcap_packets(stream: BinaryIO, magic: bytes) -> Iterator[_Packet]:
    order, tick_s = _PCAP_MAGIC[magic]
    [link] = struct.unpack(f"{order}16xI", stream.read(20))
    while header := stream.read(16):
        second, fraction, size, _ = struct.unpack(f"{order}4I", header)
        yield second + fraction * tick_s, link & 0xFFFF, _exactly(stream, size)


def _pcapng_packets(stream: BinaryIO) -> Iterator[_Packet]:
    kind, order = _SECTION, "<"
    interfaces: list[tuple[int, float]] = []
    while kind:
        start = _exactly(stream, 8)
        if kind == _SECTION:
            order, interfaces = "<" if start[4] == 0x4D else ">", []
        number, size = struct.unpack_from(f"{order}2I", kind + start)
        body = start[4:] + _exactly(stream, size - 12)
        if number == _INTERFACE:
            interfaces.append((struct.unpack_from(f"{order}H", body)[0], _tick_s(body, order)))
        elif number == _PACKET:
            interface, high, low, size = struct.unpack_from(f"{order}4I", body)
            link, tick_s = interfaces[interface]
            yield (high << 32 | low) * tick_s, link, body[20 : 20 + size]
        kind = stream.read(4)


def _tick_s(interface: bytes, order: str) -> float:
    at = 8
    while at + 8 < len(interface):
        code, size = struct.unpack_from(f"{order}2H", interface, at)
        if code == _RESOLUTION_OPTION:
            power = interface[at + 4]
            return 2.0 ** -(power & 0x7F) if power & 0x80 else 10.0**-power
        at += 4 + -(-size // 4) * 4
    return 1e-6


def _udp_payload(link: int, packet: bytes, log: FileLog) -> bytes:
    """Empty for anything but UDP."""
    at = _IP_OFFSETS[link]
    while link == _ETHERNET and packet[at - 2 : at] in _VLAN_TAGS:
        at += 4
    ip = packet[at:]
    if len(ip) >= 28 and ip[0] >> 4 == 4 and ip[9] == _UDP:
        if int.from_bytes(ip[6:8]) & 0x1FFF:
            log.skip("ip_fragment", 1, "a datagram was fragmented, and only its start is read")
            return b""
        udp = ip[(ip[0] & 0xF) * 4 :]
    elif len(ip) >= 48 and ip[0] >> 4 == 6 and ip[6] == _UDP:
        udp = ip[40:]
    else:
        return b""
    return udp[8 : int.from_bytes(udp[4:6])]
