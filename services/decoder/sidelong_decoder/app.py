"""Wires the service together."""

import asyncio
import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError, WebSocketRequestValidationError
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import HTTPConnection
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from sidelong_decoder.conversation import activities, asterics, history, webhooks
from sidelong_decoder.conversation.deliveries import keep_delivering
from sidelong_decoder.guards import Guard
from sidelong_decoder.live.hosting import Hosting
from sidelong_decoder.routes import (
    models,
    operations,
    participants,
    questions,
    recordings,
    sessions,
    streams,
    tokens,
    websockets,
)
from sidelong_decoder.services import Services
from sidelong_decoder.specifications import describe_http

_V1 = (questions, sessions, websockets, recordings, models, streams, participants, tokens)
_CONVERSATION = (activities, history, webhooks, asterics)


async def _leave_to_the_guard(_: HTTPConnection, error: Exception) -> None:
    raise error


def routed_app() -> FastAPI:
    """The routes alone, which is all that describing them needs."""
    app = FastAPI(
        title="Sidelong",
        summary="Ask a person a question, and get the answer from their EEG.",
        version=version("sidelong"),
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    for module in (*_V1, *_CONVERSATION):
        app.include_router(module.router, prefix="/v1")
    app.include_router(operations.router)
    app.include_router(asterics.listener)
    # Windows may list .js as plain text, which browsers refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/pages", StaticFiles(directory=operations.PAGES, check_dir=False))
    for kind in (HTTPException, RequestValidationError, WebSocketRequestValidationError):
        app.add_exception_handler(kind, _leave_to_the_guard)
    describe_http(app)
    return app


@asynccontextmanager
async def running(services: Services, app: FastAPI) -> AsyncIterator[ASGIApp]:
    """Starts the background work, and gives what a web server is to serve."""
    link, hosting = services.link, Hosting(services)
    app.state.services, app.state.hosting = services, hosting
    app.add_middleware(
        CORSMiddleware,
        allow_origins=services.config.cors_origins,
        allow_methods=["*"],
        allow_headers=["Authorization", "Content-Type", "Idempotency-Key", "Last-Event-ID"],
        allow_private_network=True,
    )
    app.user_middleware.append(Middleware(Guard, services))
    try:
        await link.connect()
        for work in (
            link.keep_clock,
            link.keep_sending,
            link.keep_listening,
            hosting.keep_adopting,
        ):
            services.spawn(work())
        services.spawn(keep_delivering(services))
        yield app
    finally:
        services.closing.set()
        await hosting.close()
        await asyncio.sleep(0.05)  # Lets the leases' release reach Redis.
        await services.close()
