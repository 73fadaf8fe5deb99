#!/bin/sh
# One call from question to answer. Needs SIDELONG_URL, SIDELONG_TOKEN and SIDELONG_SESSION.
curl --silent --show-error --fail-with-body \
  --header "Authorization: Bearer $SIDELONG_TOKEN" \
  --header "Content-Type: application/json" \
  --data '{"text": "Are you comfortable?"}' \
  "$SIDELONG_URL/v1/sessions/$SIDELONG_SESSION/questions?wait=300"
