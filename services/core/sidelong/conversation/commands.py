"""The choices that steer a board or the speller. Their labels are the same in every language."""

from sidelong.conversation.grouping import Item
from sidelong.conversation.wording import translate
from sidelong.paradigms.base import Paradigm

BACK = "[back]"
MORE = "[more]"
SPACE = "[space]"
DELETE = "[delete]"
PAUSE = "[pause]"
GO_ON = "[go on]"
DONE = "[done]"
COMMANDS = (BACK, MORE, SPACE, DELETE, PAUSE, GO_ON, DONE)


def command(paradigm: Paradigm, label: str, *, tentative: bool = False) -> Item:
    """Brackets tell a command from a word that reads the same."""
    word = translate(paradigm, label.strip("[]"))
    return Item(label, f"[{word}]", word, tentative=tentative)
