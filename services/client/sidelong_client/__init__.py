"""A small client for a Sidelong server."""

from sidelong_client.client import Client, ServerError
from sidelong_client.webhooks import verify_webhook
from sidelong_proto.questions import Question

__all__ = ["Client", "Question", "ServerError", "verify_webhook"]
