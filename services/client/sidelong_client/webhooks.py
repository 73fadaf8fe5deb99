"""Receiving a webhook's deliveries."""

import hmac
import time
from collections.abc import Mapping

from sidelong_proto.questions import Question
from sidelong_proto.signatures import signed_headers

_TOLERANCE_S = 300


def verify_webhook(secret: str, headers: Mapping[str, str], body: bytes) -> Question:
    """The delivered question, or a ValueError if the delivery is forged, changed or stale."""
    given = {name.lower(): value for name, value in headers.items()}
    timestamp = given.get("webhook-timestamp", "")
    if not timestamp.isdecimal() or abs(int(timestamp) - int(time.time())) > _TOLERANCE_S:
        raise ValueError("The delivery has no timestamp within five minutes of this clock.")
    expected = signed_headers(secret, given.get("webhook-id", ""), int(timestamp), body)
    signatures = (side.get("webhook-signature", "").encode() for side in (expected, given))
    if not hmac.compare_digest(*signatures):
        raise ValueError("The delivery's signature does not match.")
    return Question.model_validate_json(body, extra="ignore")
