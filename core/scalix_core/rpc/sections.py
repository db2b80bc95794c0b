"""Which side of the wire each section of the config belongs to."""

from scalix_api.errors import InputError

OWNERS = {
    "tracker": "is each robot's to set: give it to the client",
    "backend": "is the server's to set, as robots share a backend: use `scalix serve --set`",
}


def refuse_unless(section: str, key: str) -> None:
    """A setting that would be ignored where it was given is an error."""
    if (given := key.strip().lower().partition(".")[0]) != section:
        raise InputError(f"{key} {OWNERS.get(given, 'applies only to a local run')}")
