"""A model on disk: one NumPy archive of plain arrays, one of which holds its JSON description."""

import io
import json
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sidelong.decoders.base import AnyDecoder
from sidelong.errors import NotFoundError, SidelongError
from sidelong.paradigms import make_paradigm
from sidelong.paradigms.base import Paradigm
from sidelong.recordings.atomic import write_atomically
from sidelong.recordings.versions import FORMAT, check_format
from sidelong_proto.models import DecoderKind

_DESCRIPTION = "description"


@dataclass(frozen=True)
class Model:
    paradigm: Paradigm
    kind: DecoderKind
    decoder: AnyDecoder
    notes: dict[str, Any] = field(default_factory=dict)
    """Anything that JSON can hold, such as whose model it is."""


def save_model(path: Path, model: Model) -> None:
    description = {
        "format": FORMAT,
        "paradigm": model.paradigm.name,
        "settings": model.paradigm.model_dump(mode="json"),
        "decoder": model.kind,
        "notes": model.notes,
    }
    arrays: dict[str, Any] = {_DESCRIPTION: np.array(json.dumps(description))}
    content = io.BytesIO()
    np.savez(content, allow_pickle=False, **arrays, **model.decoder.state())
    write_atomically(path, content.getvalue())


def load_model(path: Path) -> Model:
    try:
        with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as archive:
            state = dict(archive)
        description = json.loads(state.pop(_DESCRIPTION).item())
    except FileNotFoundError:
        raise NotFoundError(f'There is no model "{path.stem}".') from None
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise SidelongError(f"{path.name} is damaged, or is not a Sidelong model.") from None
    check_format(description, path.name)
    paradigm = make_paradigm(description["paradigm"], description["settings"])
    decoder = paradigm.decoder(description["decoder"]).restore(state)
    return Model(paradigm, description["decoder"], decoder, description["notes"])
