"""One call from question to answer. Needs SIDELONG_URL, SIDELONG_TOKEN and SIDELONG_SESSION."""

from os import environ

from sidelong_client import Client

url, token, session = (environ[f"SIDELONG_{name}"] for name in ("URL", "TOKEN", "SESSION"))
with Client(url, token, session) as client:
    question = client.ask("What would you like?", ["tea", "coffee", "water"])
print(question.answer or f"No answer: {question.reason}")
