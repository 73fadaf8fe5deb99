"""Registering webhooks, and their files."""

import base64
import secrets
from pathlib import Path

from fastapi import APIRouter

from sidelong.errors import ConflictError
from sidelong_decoder.routes.access import Operator
from sidelong_decoder.store.folder import DataFolder
from sidelong_decoder.store.records import (
    checked_id,
    locked,
    missing,
    new_id,
    now,
    read_record,
    read_records,
    write_record,
)
from sidelong_proto.conversation import IssuedWebhook, NewWebhook, Webhook
from sidelong_proto.signatures import SECRET_PREFIX

router = APIRouter(prefix="/participants/{participant}/webhooks", tags=["other apps"])
_MOST_WEBHOOKS = 10


class StoredWebhook(IssuedWebhook):
    delivered: dict[str, int]
    """By session: how many of its ended questions need no more delivering."""


def _path(folder: DataFolder, participant: str, webhook: str) -> Path:
    # The leading dot keeps the secret out of the participant's export.
    return (
        folder.participant_folder(participant) / f".webhook-{checked_id('webhook', webhook)}.json"
    )


def stored_webhooks(folder: DataFolder, participant: str = "*") -> list[StoredWebhook]:
    paths = folder.state.glob(f"participants/{participant}/.webhook-*.json")
    return sorted(read_records(paths, StoredWebhook), key=lambda webhook: webhook.created)


def save_progress(folder: DataFolder, webhook: StoredWebhook) -> None:
    """Unless it has been deleted meanwhile."""
    path = _path(folder, webhook.participant, webhook.id)
    with locked(folder.state / "webhooks"):
        if read_record(path, StoredWebhook):
            write_record(path, webhook)


@router.get("")
async def list_webhooks(caller: Operator, participant: str) -> list[Webhook]:
    stored = stored_webhooks(caller.services.folder, caller.participant(participant).id)
    return [Webhook(**hook.model_dump(include=set(Webhook.model_fields))) for hook in stored]


@router.post("", status_code=201)
async def add_webhook(caller: Operator, participant: str, new: NewWebhook) -> IssuedWebhook:
    """From now on, each of the participant's questions is posted there when it ends."""
    folder = caller.services.folder
    if len(stored_webhooks(folder, caller.participant(participant).id)) >= _MOST_WEBHOOKS:
        raise ConflictError(f"A participant may have {_MOST_WEBHOOKS} webhooks. Delete one first.")
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    issued = IssuedWebhook(
        url=new.url, id=new_id(), participant=participant, created=now(), secret=secret
    )
    past = {b.id: len(folder.journal(b.id).ended) for b in folder.bindings(participant)}
    write_record(
        _path(folder, participant, issued.id), StoredWebhook(**dict(issued), delivered=past)
    )
    return issued


@router.delete("/{webhook}", status_code=204)
async def delete_webhook(caller: Operator, participant: str, webhook: str) -> None:
    folder = caller.services.folder
    path = _path(folder, caller.participant(participant).id, webhook)
    with locked(folder.state / "webhooks"):
        if not path.exists():
            raise missing("webhook", webhook)
        path.unlink()
