"""The choices that steer a board or the speller. Their labels are the same in every language."""

BACK = "[back]"
MORE = "[more]"
SPACE = "[space]"
DELETE = "[delete]"
PAUSE = "[pause]"
GO_ON = "[go on]"
DONE = "[done]"
COMMANDS = (BACK, MORE, SPACE, DELETE, PAUSE, GO_ON, DONE)
