"""Tokens, and pairing a tablet."""

import re
import secrets
from datetime import timedelta

from fastapi import APIRouter, HTTPException, Request

from sidelong.errors import NotFoundError
from sidelong_decoder.addresses import tablet_address
from sidelong_decoder.config import PAIRING_CODE_S, PAIRING_TRIES_PER_MINUTE
from sidelong_decoder.routes.access import Anyone, Open, Operator
from sidelong_decoder.services import Services
from sidelong_decoder.store.records import now
from sidelong_decoder.store.tokens import digest
from sidelong_proto.access import IssuedToken, NewPairingCode, NewToken, Pair, PairingCode, Token

router = APIRouter(tags=["access"])
_UNMISTAKABLE = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"
_SENDERS = 10
"""All senders together get the tries of this many, so that more addresses give no more guesses."""


@router.get("/whoami")
async def who_am_i(caller: Anyone) -> Token:
    """The scope of the token that was sent."""
    return caller.token


@router.get("/tokens")
async def list_tokens(caller: Operator) -> list[Token]:
    return caller.services.tokens.stored()


@router.post("/tokens", status_code=201)
async def issue_token(caller: Operator, new: NewToken) -> IssuedToken:
    if new.participant:
        caller.participant(new.participant)
    return caller.services.tokens.issue(new)


@router.delete("/tokens/{token}", status_code=204)
async def revoke_token(caller: Operator, token: str) -> None:
    """Connections that use it close within a second."""
    caller.services.tokens.revoke(token)


def _code_key(services: Services, code: str) -> str:
    return services.link.key("pairing", digest(re.sub(r"[\s-]", "", code).upper()))


@router.post("/pairing-codes", status_code=201)
async def make_pairing_code(caller: Operator, new: NewPairingCode, request: Request) -> PairingCode:
    """A code that gives one tablet a display token, once and within five minutes."""
    import segno

    services, participant = caller.services, caller.participant(new.participant)
    code = "".join(secrets.choice(_UNMISTAKABLE) for _ in range(8))
    token = NewToken(scope="display", participant=participant.id, label=new.label or "Tablet")
    await services.link.redis.set(
        _code_key(services, code), token.model_dump_json(), ex=PAIRING_CODE_S
    )
    address, advice = tablet_address(services.config, request.url)
    url = f"{address}/display#code={code}"
    return PairingCode(
        code=code,
        expires=now() + timedelta(seconds=PAIRING_CODE_S),
        url=url,
        qr=segno.make(url, micro=False).svg_data_uri(scale=6, light="#fff"),
        advice=advice,
    )


async def _count_try(services: Services, sender: str, limit: int) -> None:
    key = services.link.key("pairing-tries", sender)
    counting = services.link.redis.pipeline()
    counting.set(key, 0, ex=60, nx=True)
    counting.incr(key)
    if (await counting.execute())[1] > limit:
        raise HTTPException(429, "Too many codes were tried. Wait a minute.", {"Retry-After": "60"})


@router.post("/pair", status_code=201, openapi_extra={"security": []})
async def pair(services: Open, pairing: Pair, request: Request) -> IssuedToken:
    """Trades a pairing code for a token. This is the only route that needs none."""
    sender = request.client.host if request.client else ""
    await _count_try(services, f"from:{sender}", PAIRING_TRIES_PER_MINUTE)
    await _count_try(services, "all", _SENDERS * PAIRING_TRIES_PER_MINUTE)
    if not (stored := await services.link.redis.getdel(_code_key(services, pairing.code))):
        raise NotFoundError("That code is wrong, used or too old. Make a new one in the console.")
    new = NewToken.model_validate_json(stored)
    services.folder.participant(new.participant or "")
    return services.tokens.issue(new)
