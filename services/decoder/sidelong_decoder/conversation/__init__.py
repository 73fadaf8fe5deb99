"""Boards, the speller and continuous mode in a live session, and answers for other apps."""
