"""Errors that a user can cause and fix. Each reads as one line; anything else is a bug."""


class ScalixError(Exception):
    """The base of every expected error."""


class InputError(ScalixError):
    """A file, frame, setting or message is missing or wrong."""


class MapError(ScalixError):
    """A map file is damaged, foreign, too new, in use or cannot be written."""


class ConflictError(ScalixError):
    """A name is taken, such as that of a robot that is still connected."""


class UnavailableError(ScalixError):
    """A service or a model cannot be reached."""


class AccessError(ScalixError):
    """A token is missing or wrong, or does not cover the site."""


class LimitError(ScalixError):
    """A service has no room for another session, or a message is too large for it."""
