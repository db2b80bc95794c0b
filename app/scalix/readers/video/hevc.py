"""Takes the notes (SEI) out of H.265 packets. The pictures do not depend on them."""

import re

import av

SEI_TYPES = (39, 40)  # of the units that stand before and after a picture
START_CODE = re.compile(b"(?=\0\0\1)")
LENGTH_FIELD = 21  # the byte of an MP4's header that says how many bytes each unit's length takes


def without_sei(packet: av.Packet, header: bytes | None) -> av.Packet:
    data = bytes(packet)
    if header and len(header) > LENGTH_FIELD and not header.startswith((b"\0\0\1", b"\0\0\0\1")):
        prefix, units, at = (header[LENGTH_FIELD] & 3) + 1, [], 0
        while at < len(data):
            if not (length := int.from_bytes(data[at : at + prefix])):
                return packet  # damage, or padding: the decoder is to judge
            units.append(data[at : at + prefix + length])
            at += prefix + length
    else:
        prefix, units = 3, START_CODE.split(data)
    kept = [unit for unit in units if len(unit) <= prefix or unit[prefix] >> 1 not in SEI_TYPES]
    if len(kept) == len(units) or not any(kept) or packet.is_discard:
        return packet
    bare = av.Packet(sum(map(len, kept)))
    bare.update(b"".join(kept))
    bare.pts, bare.dts, bare.duration, bare.time_base = (
        packet.pts,
        packet.dts,
        packet.duration,
        packet.time_base,
    )
    bare.is_keyframe = packet.is_keyframe
    for extra in packet.iter_sidedata():
        bare.set_sidedata(extra)
    return bare
