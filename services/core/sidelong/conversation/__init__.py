"""From single trials to conversation: questions with many options, boards and spelling."""
