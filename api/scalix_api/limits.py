"""What a server accepts. Clients check the same, to say so before anything is sent."""

import re

from scalix_api.errors import InputError

REVISION = 1  # of the tracker's stream; tracker.proto says what each adds
MAX_MESSAGE_BYTES = 32 * 2**20
MAX_PIXELS = 4096 * 4096
MAX_IN_FLIGHT = 64  # requests; a session remembers this many answers, for a client that asks again
MAX_SAMPLE_RATE = 4000  # a second, for each sensor and by its own clock; so a log may be handed over at once
MAX_SAMPLE_BYTES = 24 * 2**20  # that wait for a server or for a keyframe, and fit in one message with it

# A site names a file, so it has no dot, no slash, and no capitals for a file system to confuse.
SITE = re.compile(r"[a-z0-9][a-z0-9_-]{0,62}")
NAME = re.compile(r"[A-Za-z0-9_.-]{1,64}")


def check_site(site: str) -> None:
    if not SITE.fullmatch(site):
        raise InputError(
            f"{site[:80]!r} is not a site name: use up to 63 small letters, digits, '_' and '-', "
            "starting with a letter or digit"
        )


def check_name(name: str, kind: str) -> None:
    if not NAME.fullmatch(name):
        raise InputError(f"{name[:80]!r} is not a {kind}: use 1 to 64 letters, digits, '_', '.' and '-'")
    check_not_a_folder(name, kind)


def check_not_a_folder(name: str, kind: str) -> None:
    if name in (".", ".."):
        raise InputError(f"{name!r} is not a {kind}: in a path it would name a folder")
