"""Answers for AsTeRICS Grid, which takes this server for an AsTeRICS Runtime Environment.

Grid sends no token. So the route is off until an operator names a session, and gives away
nothing but the bare answers.
"""

import json
from collections.abc import AsyncIterator
from datetime import datetime
from pathlib import Path

from fastapi import APIRouter
from starlette.responses import Response

from sidelong.errors import ConflictError, NotFoundError
from sidelong_decoder.conversation.history import EVENT_STREAM, HEARTBEAT, ended_after, event_stream
from sidelong_decoder.routes.access import Open, Operator
from sidelong_decoder.services import Services
from sidelong_decoder.store.records import read_record, write_record
from sidelong_proto.conversation import Asterics, AstericsTest

router = APIRouter(prefix="/asterics", tags=["other apps"])
listener = APIRouter(tags=["other apps"])
_TESTS = "asterics"
_OFF = "The route for AsTeRICS Grid is off. An operator turns it on with PUT /v1/asterics."
_CHECK_S = 0.5


class _Stored(Asterics):
    created: datetime | None = None
    """Of the session, since somebody else's may take the id of an erased one."""


def _path(services: Services) -> Path:
    return services.folder.state / "asterics.json"


def _setting(services: Services) -> Asterics:
    if (stored := read_record(_path(services), _Stored)) and stored.session:
        try:
            binding = services.folder.journal(stored.session).binding
        except NotFoundError:
            return Asterics(session=None)
        if binding.created == stored.created and not binding.closed:
            return Asterics(session=stored.session, questions=stored.questions)
    return Asterics(session=None)


@router.get("")
async def get_asterics(caller: Operator) -> Asterics:
    return _setting(caller.services)


@router.put("")
async def set_asterics(caller: Operator, setting: Asterics) -> Asterics:
    """Anybody who can reach this server can then read that session's bare answers."""
    binding = caller.journal(setting.session).binding if setting.session else None
    if binding and binding.closed:
        raise ConflictError("This session is closed. Start a new one.")
    stored = _Stored(**dict(setting), created=binding.created if binding else None)
    write_record(_path(caller.services), stored)
    return setting


@router.post("/test", status_code=204)
async def send_asterics_test(caller: Operator, test: AstericsTest) -> None:
    """Sends an event for Grid to record during its set-up. It enters no history."""
    if _setting(caller.services).session is None:
        raise ConflictError(_OFF)
    caller.services.link.publish(_TESTS, test.answer)


async def _events(services: Services, setting: Asterics) -> AsyncIterator[str]:
    assert setting.session
    journal = services.folder.journal(setting.session)
    origins = ("continuous", "question", "markers") if setting.questions else ("continuous",)
    position, answers = len(journal.ended), list[str]()
    with services.link.listening(_TESTS, answers.append):
        while _setting(services) == setting and not services.closing.is_set():
            if not answers:
                yield HEARTBEAT
            while answers:
                # Grid compares this with what it recorded, character by character.
                event = {"channelId": answers.pop(0), "targetComponentId": "bci"}
                yield f"event: event\ndata: {json.dumps(event, separators=(',', ':'))}\n\n"
            ended = await ended_after(services, journal, position, _CHECK_S)
            position += len(ended)
            answers.extend(q.answer for q in ended if q.answer is not None and q.origin in origins)


@listener.get(
    "/rest/runtime/model/channels/event/listener", response_class=Response, responses=EVENT_STREAM
)
async def listen_as_asterics(services: Open) -> Response:
    """Old answers are never sent again: a late switch press would pick the wrong thing."""
    if (setting := _setting(services)).session is None:
        raise NotFoundError(_OFF)
    return event_stream(_events(services, setting))
