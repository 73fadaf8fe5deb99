"""The format version that every stored file carries."""

from sidelong.errors import ConflictError

FORMAT = 1


def check_format(content: object, name: str) -> None:
    version = content.get("format") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise ConflictError(f"{name} has no format version, so Sidelong did not write it.")
    if version > FORMAT:
        raise ConflictError(
            f"{name} has format {version}, from a newer Sidelong; this one reads format {FORMAT}. "
            "Upgrade Sidelong. The file was left as it is."
        )
