"""Who may call, on which sites, and who may administer them."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

from scalix_api.codes import TokenError
from scalix_api.endpoint import check_token, is_loopback
from scalix_api.errors import InputError
from scalix_api.limits import check_site
from scalix_core.reading.limits import SETTINGS
from scalix_core.reading.text import read_text

Grant = frozenset[str] | None  # the sites that a token covers; None is all
ADMIN = "+admin"  # on a token's line; no site can have this name


@dataclass(frozen=True)
class Tokens:
    """With no token at all, every caller is let in. An `--admin-token` alone does not change that."""

    grants: dict[bytes, Grant] = field(default_factory=dict)  # by digest: a look-up's time then tells nothing
    admins: dict[bytes, Grant] = field(default_factory=dict)  # those that may also restore, delete and forget

    @classmethod
    def load(cls, token: str | None, file: Path | None, admin_token: str | None = None) -> Tokens:
        """A line of the file is a token, then the sites it is limited to, if any, and perhaps `+admin`."""
        tokens = cls()
        for number, line in enumerate(read_text(file, SETTINGS).splitlines() if file else (), 1):
            if words := list(takewhile(lambda word: not word.startswith("#"), line.split())):
                try:
                    tokens = tokens.adding(words[0], words[1:])
                except InputError as error:
                    raise InputError(f"{file}, line {number}: {error}") from None
        if file and not tokens.grants:
            raise InputError(f"{file} holds no token")
        if token:
            tokens = tokens.adding(token, [])
        if admin_token:
            tokens = replace(tokens, admins=tokens.admins | cls().adding(admin_token, [ADMIN]).admins)
        return tokens

    def adding(self, token: str, words: list[str]) -> Tokens:
        check_token(token)
        if set(token) & set(",;\"'"):  # `token,site` must not pass for a token that covers every site
            raise InputError("a token has no comma, semicolon or quote; put spaces between it and its sites")
        if token == ADMIN:
            raise InputError(f"{ADMIN} goes after the token")
        if _digest(token) in self.grants:
            raise InputError("a token is given twice; list all its sites on one line")
        for site in (sites := [word for word in words if word != ADMIN]):
            check_site(site)
        added = {_digest(token): frozenset(sites) or None}
        return Tokens(self.grants | added, self.admins | added if ADMIN in words else self.admins)

    def grant(self, authorization: str) -> Grant:
        if not self.grants:
            return None
        if (token := bearer(authorization)) is None:
            raise TokenError("the server needs a token: set SCALIX_TOKEN")
        for known in (self.admins, self.grants):
            if _digest(token) in known:
                return known[_digest(token)]
        raise TokenError("the server does not know this token")

    def administered(self, authorization: str, on_loopback: bool) -> Grant:
        """A server without any token trusts its callers with this only if they are on its own machine."""
        if on_loopback and not (self.grants or self.admins):
            return None
        return self.admins.get(_digest(bearer(authorization) or ""), frozenset())


def bearer(authorization: str) -> str | None:
    scheme, _, token = authorization.partition(" ")
    return token if scheme.lower() == "bearer" else None


def check_exposure(address: str, tokens: Tokens, insecure: bool) -> None:
    if not (is_loopback(address) or tokens.grants or insecure):
        raise InputError(
            f"anyone who can reach {address} could use it: give --token or --tokens, or pass --insecure"
        )


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
