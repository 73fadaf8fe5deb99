"""Downloads of parts of the data folder."""

import asyncio
import os
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from starlette.responses import StreamingResponse

ZIP: dict[int | str, dict[str, Any]] = {200: {"content": {"application/zip": {}}}}


def _pack(root: Path, paths: Sequence[Path]) -> IO[bytes]:
    packed = tempfile.TemporaryFile()  # noqa: SIM115 - closed once it has been sent
    described = [*root.glob("dataset_description.json"), *root.glob("README*")]
    with zipfile.ZipFile(packed, "w") as archive:
        for path in (*described, *paths):
            for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
                if file.is_file():
                    archive.write(file, file.relative_to(root))
    return packed


def _chunks(packed: IO[bytes]) -> Iterator[bytes]:
    with packed:
        packed.seek(0)
        while chunk := packed.read(2**20):
            yield chunk


async def download(root: Path, paths: Sequence[Path], name: str) -> StreamingResponse:
    """A data set of its own, laid out as in the data folder."""
    packed = await asyncio.to_thread(_pack, root, paths)
    headers = {
        "Content-Disposition": f'attachment; filename="{name}.zip"',
        "Content-Length": str(packed.seek(0, os.SEEK_END)),
    }
    return StreamingResponse(_chunks(packed), headers=headers, media_type="application/zip")
