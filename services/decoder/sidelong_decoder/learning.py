"""Moves a session's model on by one revision. Any replica may do that."""

import asyncio
from collections.abc import Mapping, Sequence

from sidelong.engine.judge import Outcome
from sidelong_decoder.lessons import revise
from sidelong_decoder.services import Services
from sidelong_decoder.store.journal import Journal
from sidelong_decoder.store.records import new_id


async def learn(
    services: Services,
    journal: Journal,
    targets: Mapping[int, str],
    answers: Sequence[Outcome] = (),
) -> None:
    folder = services.folder
    async with services.learning.setdefault(journal.id, asyncio.Lock()):
        while (binding := journal.binding).model and binding.learn:
            draft = journal.folder / "revisions" / f".{new_id()}.npz"
            base, present = folder.model_path(binding.model), folder.revision_path(binding)
            runs = folder.runs(binding)
            if not await services.learner.run(revise, base, present, draft, runs, targets, answers):
                return None
            with journal.editing():
                if folder.revision_path(journal.binding) == present:
                    # Recordings name the revisions that decoded them, so none is overwritten.
                    revision = len(list(draft.parent.glob(f"{binding.model}-*.npz"))) + 1
                    revised = binding.model_copy(update={"revision": revision})
                    draft.replace(folder.revision_path(revised))
                    journal.rebind(revision=revision)
                    return services.changed(journal.id)
            draft.unlink()  # Another replica was first; learn again on top of its revision.
    return None
