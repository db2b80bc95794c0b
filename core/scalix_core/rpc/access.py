"""Who may call, and on which sites."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from scalix_api.codes import TokenError
from scalix_api.endpoint import check_token, is_loopback
from scalix_api.errors import InputError
from scalix_api.limits import check_site
from scalix_core.reading.limits import SETTINGS
from scalix_core.reading.text import read_text

Grant = frozenset[str] | None  # the sites that a token covers; None is all


@dataclass(frozen=True)
class Tokens:
    """With no token at all, every caller is let in."""

    grants: dict[bytes, Grant] = field(default_factory=dict)  # by digest: a look-up's time then tells nothing

    @classmethod
    def load(cls, token: str | None, file: Path | None) -> Tokens:
        """A line of the file is a token, then the sites it is limited to, if any."""
        tokens = cls()
        for number, line in enumerate(read_text(file, SETTINGS).splitlines() if file else (), 1):
            if words := list(takewhile(lambda word: not word.startswith("#"), line.split())):
                try:
                    tokens = tokens.adding(words[0], words[1:])
                except InputError as error:
                    raise InputError(f"{file}, line {number}: {error}") from None
        if file and not tokens.grants:
            raise InputError(f"{file} holds no token")
        return tokens.adding(token, []) if token else tokens

    def adding(self, token: str, sites: list[str]) -> Tokens:
        check_token(token)
        if set(token) & set(",;\"'"):  # `token,site` must not pass for a token that covers every site
            raise InputError("a token has no comma, semicolon or quote; put spaces between it and its sites")
        if _digest(token) in self.grants:
            raise InputError("a token is given twice; list all its sites on one line")
        for site in sites:
            check_site(site)
        return Tokens({**self.grants, _digest(token): frozenset(sites) or None})

    def grant(self, authorization: str) -> Grant:
        if not self.grants:
            return None
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise TokenError("the server needs a token: set SCALIX_TOKEN")
        if _digest(token) not in self.grants:
            raise TokenError("the server does not know this token")
        return self.grants[_digest(token)]


def check_exposure(address: str, tokens: Tokens, insecure: bool) -> None:
    if not (is_loopback(address) or tokens.grants or insecure):
        raise InputError(
            f"anyone who can reach {address} could use it: give --token or --tokens, or pass --insecure"
        )


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
