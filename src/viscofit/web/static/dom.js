// Building blocks. Text always goes in as text nodes, so nothing from a file can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function select(pairs, value, properties = {}) {
  return fillSelect(element("select", properties), pairs, value);
}

export function fillSelect(node, pairs, value) {
  node.replaceChildren(...pairs.map(([key, text]) => new Option(text, key, false, key === value)));
  return node;
}

export function tableRows(columns, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return [element("thead", {}, line("th", columns)), element("tbody", {}, ...rows.map((row) => line("td", row)))];
}

export const listItems = (texts) => texts.map((text) => element("li", {}, text));

export function checkbox(text, properties) {
  return element("label", { className: "check" }, element("input", { type: "checkbox", ...properties }), " ", text);
}

export const ticked = (node) => [...node.querySelectorAll("input:checked")].map((input) => input.value);

// One labelled control for an option that the server describes.
export function field(option, value = "") {
  if (option.kind === "flag") return checkbox(option.label, { name: option.name, title: option.help });
  const control = option.choices.length
    ? select([["", "default"], ...option.choices.map((choice) => [choice, choice])], value, { name: option.name })
    : element("input", { type: "text", name: option.name, value, placeholder: `e.g. ${option.example}` });
  control.dataset.repeatable = option.repeatable ? "yes" : "";
  const help = option.help + (option.repeatable ? " Separate several with ;" : "");
  return element("label", {}, option.label + (option.required ? " (required)" : ""), control, element("small", {}, help));
}

export function fieldValues(node) {
  const values = {};
  for (const control of node.querySelectorAll("[name]:not([type=file])")) {
    const text = control.value.trim();
    if (control.type === "checkbox") values[control.name] = control.checked;
    else if (text) values[control.name] = control.dataset.repeatable ? text.split(";") : text;
  }
  return values;
}

export async function post(path, parts, options) {
  const body = new FormData();
  for (const [name, part] of Object.entries(parts)) if (part) body.append(name, part);
  body.append("options", JSON.stringify(options));
  const response = await fetch(path, { method: "POST", body }).catch(() => {
    throw new Error("viscofit does not answer, or the file has changed since you chose it. Is `viscofit serve` running?");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({ error: `The server refused this (${response.status}).` }));
  throw new Error(answer.error);
}

const turns = new Map();

// Shows progress, then any error, in one place. `work` is given a test of whether it is still the latest there.
export async function withStatus(id, message, work) {
  const status = byId(id);
  const turn = Symbol();
  const latest = () => turns.get(id) === turn;
  turns.set(id, turn);
  status.className = "status";
  status.replaceChildren(element("progress"), message);
  try {
    await work(latest);
    if (latest()) status.replaceChildren();
  } catch (error) {
    if (!latest()) return;
    status.className = "status error";
    status.replaceChildren(error.message);
  }
}

export function clearStatus(id) {
  turns.delete(id);
  byId(id).className = "status";
  byId(id).replaceChildren();
}

export function onSubmit(id, handler) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    handler();
  });
}
