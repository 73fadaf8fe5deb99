import { Api } from "../shared/api.js";
import { fill, find, make } from "../shared/dom.js";

/**
 * @typedef {import("../shared/dom.js").Child} Child
 * @typedef {{$ref?: string, anyOf?: Schema[], oneOf?: Schema[], items?: Schema, type?: string,
 *   format?: string, enum?: unknown[], const?: unknown, default?: unknown, description?: string,
 *   required?: string[], properties?: Record<string, Schema>,
 *   additionalProperties?: Schema | boolean}} Schema
 * @typedef {{description?: string, content?: Record<string, {schema?: Schema}>}} Body
 * @typedef {{name: string, in: string, required?: boolean, schema: Schema}} Parameter
 * @typedef {{summary?: string, description?: string, tags?: string[], parameters?: Parameter[],
 *   requestBody?: Body, responses: Record<string, Body>}} Operation
 */

const LIMITS = {
  minimum: "at least",
  exclusiveMinimum: "above",
  maximum: "at most",
  minItems: "fewest items",
  maxItems: "most items",
  maxLength: "longest",
  default: "default",
};

/** Sets what stands between backticks as code. @param {string} [text] */
function prose(text = "") {
  return text.split("`").map((part, index) => (index % 2 ? make("code", {}, part) : part));
}

/** @param {Schema} [schema] @returns {Child[]} */
function typeOf(schema = {}) {
  const name = schema.$ref?.split("/").at(-1);
  if (name) return [make("a", { href: `#${name}` }, name)];
  const union = schema.anyOf ?? schema.oneOf;
  if (union) return union.flatMap((part, index) => [index > 0 && " or ", ...typeOf(part)]);
  const values = schema.enum ?? ("const" in schema && [schema.const]);
  if (values) return [values.map((value) => JSON.stringify(value)).join(", ")];
  if (schema.items) return ["list of ", ...typeOf(schema.items)];
  const { additionalProperties: entries, properties } = schema;
  if (typeof entries === "object") return ["map of ", ...typeOf(entries)];
  if (properties) return [`fields ${Object.keys(properties).join(", ")}`];
  return [schema.format ?? schema.type ?? "anything"];
}

/** @param {string} name @param {Schema} schema @param {string | false | undefined} remark */
function fieldRow(name, schema, remark) {
  /** @type {Record<string, unknown>} */
  const facts = { ...schema.anyOf?.[0], ...schema };
  const limits = Object.entries(LIMITS)
    .filter(([key]) => (facts[key] ?? null) !== null)
    .map(([key, words]) => `${words} ${JSON.stringify(facts[key])}`);
  return make(
    "tr",
    {},
    make("td", {}, make("code", {}, name), remark && make("small", {}, remark)),
    make("td", {}, typeOf(schema)),
    make("td", {}, prose(schema.description), make("small", {}, limits.join(", "))),
  );
}

/** @param {string} label @param {Body} body */
function bodyRows(label, { content, description }) {
  if (!content) return [fieldRow(label, { type: "no body", description }, false)];
  return Object.entries(content).map(([media, { schema }]) =>
    fieldRow(label, { ...schema, description }, media),
  );
}

/** @param {Child[]} title @param {string | undefined} description @param {HTMLElement[]} rows */
function item(title, description, rows) {
  const about = description && make("p", {}, prose(description));
  const body = make("div", "stack", about, make("table", {}, rows));
  return make("details", {}, make("summary", {}, title), body);
}

/** @param {string} method @param {string} path @param {Operation} operation */
function route(method, path, { summary, description, parameters = [], requestBody, responses }) {
  const title = [make("b", {}, method.toUpperCase()), make("code", {}, path), summary];
  return item(title, description, [
    ...parameters.map(({ name, schema, in: place }) => fieldRow(name, schema, `in the ${place}`)),
    ...(requestBody ? bodyRows("Request", requestBody) : []),
    ...Object.entries(responses).flatMap(([status, body]) => bodyRows(status, body)),
  ]);
}

/** @param {string} name @param {Schema} schema */
function body(name, { description, properties = {}, required = [] }) {
  const rows = Object.entries(properties).map(([key, schema]) =>
    fieldRow(key, schema, required.includes(key) && "required"),
  );
  return Object.assign(item([make("code", {}, name)], description, rows), { id: name });
}

/** @param {string} wanted */
function filter(wanted) {
  for (const section of document.querySelectorAll("section")) {
    const items = [...section.querySelectorAll("details")];
    for (const details of items) {
      details.hidden = !details.firstChild?.textContent?.toLowerCase().includes(wanted);
    }
    section.hidden = items.every((details) => details.hidden);
  }
}

function openLinked() {
  const details = document.getElementById(location.hash.slice(1));
  if (!(details instanceof HTMLDetailsElement)) return;
  find("search", HTMLInputElement).value = "";
  filter("");
  details.open = true;
  details.scrollIntoView();
}

/** @type {{info: {description?: string}, paths: Record<string, Record<string, Operation>>,
 *   components: {schemas: Record<string, Schema>}}} */
const { info, paths, components } = await new Api("").get("/openapi.json");
/** @type {Map<string, HTMLElement[]>} */
const groups = new Map();
for (const [path, operations] of Object.entries(paths)) {
  for (const [method, operation] of Object.entries(operations)) {
    const tag = operation.tags?.[0] ?? "other";
    groups.set(tag, [...(groups.get(tag) ?? []), route(method, path, operation)]);
  }
}
groups.set(
  "bodies",
  Object.entries(components.schemas).map(([name, schema]) => body(name, schema)),
);
fill(
  find("reference", HTMLElement),
  (info.description ?? "").split("\n\n").map((paragraph) => make("p", {}, prose(paragraph))),
  Array.from(groups, ([tag, items]) => make("section", "card", make("h2", {}, tag), items)),
);
const search = find("search", HTMLInputElement);
search.oninput = () => filter(search.value.trim().toLowerCase());
addEventListener("hashchange", openLinked);
openLinked();
