"""All that crosses a process: messages, Redis keys and sample frames."""
