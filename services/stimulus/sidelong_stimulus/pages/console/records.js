/** @import { Model, Session } from "./bodies" */
import { Channel } from "../shared/api.js";
import { fill, make } from "../shared/dom.js";
import { api, sessionPath, state, update, watch } from "./state.js";
import { enterSession, refreshRecords } from "./syncing.js";
import {
  agreed,
  button,
  card,
  download,
  entry,
  field,
  form,
  list,
  more,
  note,
  quietly,
  row,
  select,
  submit,
  tell,
} from "./widgets.js";
import { dateOf, percent, summaryOf } from "./words.js";

/** @param {string} name */
const titleOf = (name) => state.paradigms.find((known) => known.name === name)?.title ?? name;

/** @param {string} session */
export async function saveReport(session) {
  const path = `/v1/sessions/${session}`;
  const ignore = () => {};
  const progress = new Channel(`${path}/feedback`, api.token, {
    opened: ignore,
    lost: ignore,
    refused: ignore,
    received: ({ kind, data }) => {
      if (kind === "report") tell(`Writing the report: ${percent(data.share)} done.`);
    },
  });
  tell("Writing the report. This can take a minute.");
  await download(`${path}/report`, `report-${session}.html`).finally(() => progress.close());
  tell("The report is in your downloads.");
}

/** @param {string} verb @param {string} what @param {string} consequence @param {string} path */
function removal(verb, what, consequence, path) {
  async function remove() {
    if (!(await agreed(`${verb} this ${what}?`, consequence, verb))) return;
    await api.send("DELETE", path);
    await refreshRecords();
    tell("Done.");
  }
  return button(`${verb} ${what}`, remove, "small");
}

/** @param {Session} session */
function sessionEntry(session) {
  const { id, paradigm, created, closed, stream } = session;
  const path = `/v1/sessions/${id}`;
  const current = id === state.session?.id;
  function resume() {
    enterSession(session);
    update({ view: "talk" });
  }
  return entry(
    `${titleOf(paradigm)}, ${dateOf(created)}`,
    `${closed ? "Ended" : current ? "In use" : "Open"} · ${stream} · session ${id}`,
    !closed && !current && button("Use", resume, "small"),
    button("Report", () => saveReport(id), "small"),
    button("Recording", () => download(`${path}/recording`, `recording-${id}.zip`), "small"),
    button("History", () => download(`${path}/history.csv`, `history-${id}.csv`), "small"),
    removal(
      "Delete",
      "recording",
      "The EEG is deleted for good. The answers stay.",
      `${path}/recording`,
    ),
    !closed && removal("End", "session", "Its recording and its answers stay.", path),
  );
}

/** @param {Model} model */
function modelEntry({ id, paradigm, created, assessment, decoder, simulated, warnings }) {
  const inUse = id === state.session?.model;
  const use = () => api.send("PATCH", sessionPath(), { model: id });
  const facts = [
    inUse && "In use",
    summaryOf(assessment),
    `${decoder} decoder`,
    simulated && "simulated",
    ...warnings,
  ];
  return entry(
    `${titleOf(paradigm)}, ${dateOf(created)}`,
    facts.filter(Boolean).join(" · "),
    !inUse && paradigm === state.session?.paradigm && button("Use", use, "small"),
    !inUse && removal("Delete", "calibration", "It cannot be brought back.", `/v1/models/${id}`),
  );
}

function uploadForm() {
  const files = make("input", { type: "file", multiple: true, required: true });
  const paradigm = select(state.paradigms.map(({ name, title }) => [name, title]));
  async function train() {
    const body = new FormData();
    for (const file of files.files ?? []) body.append("files", file);
    body.set("paradigm", paradigm.value);
    body.set("participant", state.participantId);
    const { assessment } = await api.post("/v1/models", body);
    await refreshRecords();
    tell(assessment.verdict);
  }
  const hint = "Choose the recording together with its companion files and its events table.";
  return form(train, field("Files", files, hint), field("Method", paradigm), row(submit("Train")));
}

export function recordsView() {
  const [sessions, models] = [make("div", "roomy"), make("div")];
  watch(
    () => [state.view === "records", state.session?.id],
    ([shown]) => shown && quietly(refreshRecords),
  );
  watch(
    () => [state.sessions, state.models, state.session?.id, state.session?.model],
    () => {
      fill(sessions, list(state.sessions.map(sessionEntry), "There are none yet."));
      fill(models, list(state.models.map(modelEntry), "There are none yet."));
    },
  );
  return [
    card(
      "Sessions",
      note("The report says whether the person has control. Recordings are in BIDS."),
      sessions,
    ),
    card("Calibrations", models, more("Train from a recording", uploadForm())),
  ];
}
