"""The signature of a webhook's delivery, as in the Standard Webhooks specification."""

import base64
import hmac

SECRET_PREFIX = "whsec_"


def signed_headers(secret: str, message: str, timestamp_s: int, body: bytes) -> dict[str, str]:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{message}.{timestamp_s}.".encode() + body, "sha256")
    return {
        "webhook-id": message,
        "webhook-timestamp": str(timestamp_s),
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }
