// The report, and what can be done with a fit: hold a parameter, predict, and export.

import { byId, clearStatus, element, field, fieldValues, fillSelect, listItems, onSubmit, post, select, tableRows, withStatus } from "./dom.js";

let setup, base, fits;
// By parameter name: "fix" with a value, or "free".
const holdings = new Map();

const chosenFit = () => fits[byId("fit").value];

export function holdingOptions() {
  const entries = [...holdings];
  return {
    fix: entries.filter(([, own]) => own.how === "fix").map(([name, own]) => `${name}=${own.value}`),
    free: entries.filter(([, own]) => own.how === "free").map(([name]) => name),
  };
}

export function forgetResult(fixes = []) {
  holdings.clear();
  for (const [name, value] of fixes.map((text) => text.split("="))) holdings.set(name, { how: "fix", value });
  byId("result").hidden = byId("parameters-box").hidden = true;
  for (const id of ["state", "card"]) byId(id).replaceChildren();
  clearStatus("run-status");
}

function parameterRow(parameter) {
  const own = holdings.get(parameter.name) ?? { how: "", value: `${Number(parameter.value.toPrecision(6))}` };
  const ways = [["", "as usual"], ["fix", "fix at"], ...(parameter.usually_held ? [["free", "fit it"]] : [])];
  const how = select(ways, own.how, { ariaLabel: `Treatment of ${parameter.name}` });
  const value = element("input", { type: "text", value: own.value, ariaLabel: `Value of ${parameter.name}` });
  how.onchange = () => (how.value ? holdings.set(parameter.name, { how: how.value, value: value.value }) : holdings.delete(parameter.name));
  value.oninput = () => {
    how.value = "fix";
    how.onchange();
  };
  return [parameter.name, parameter.status, how, value, parameter.unit];
}

function fillFields(id, options) {
  const typed = fieldValues(byId(id));
  byId(id).replaceChildren(...options.map((option) => field(option, [typed[option.name] ?? []].flat().join(";"))));
}

function showCardFields() {
  const format = byId("format").value;
  const foam = format.startsWith("openfoam");
  const grid = format === "csv" || format === "xlsx";
  const wanted = (name) =>
    ({
      density: foam || format === "fluent",
      table: foam,
      no_flow_temperature: format === "openinjmoldsim",
    })[name] ?? (chosenFit().inputs.includes(name) && (grid || name === "nominal_viscosity" || (foam && name !== "shear_rate")));
  fillFields("card", setup.export.filter((option) => wanted(option.name)).map((option) => ({ ...option, repeatable: option.repeatable && grid })));
}

function showFit() {
  const { inputs, formats, parameters } = chosenFit();
  const solvable = inputs.includes("temperature") && formats.includes("openfoam");
  fillFields("state", setup.predict.filter(({ name }) => inputs.includes(name) || (name === "viscosity" && solvable)));
  fillSelect(byId("format"), formats.map((name) => [name, name]), byId("format").value);
  showCardFields();
  // A holding on a parameter that this fit lacks stays in the table, so that it can be undone.
  const others = [...holdings.keys()].filter((name) => !parameters.some((parameter) => parameter.name === name));
  const rows = [...parameters, ...others.map((name) => ({ name, status: "", unit: "", usually_held: true }))].map(parameterRow);
  byId("parameters").replaceChildren(...tableRows(["parameter", "was", "next run", "value", "unit"], rows));
  byId("prediction").replaceChildren();
  for (const id of ["predict-status", "export-status"]) clearStatus(id);
}

export function showResult(answer) {
  base = `/_/results/${answer.token}`;
  fits = answer.fits;
  byId("report").src = `${base}/report`;
  byId("get-report").href = `${base}/files/report.html`;
  byId("get-result").href = `${base}/files/result.json`;
  byId("get-points").href = `${base}/files/points.csv`;
  fillSelect(byId("fit"), fits.map((fit, index) => [`${index}`, fit.label]), "0");
  showFit();
  byId("result").hidden = byId("parameters-box").hidden = false;
  byId("stale").hidden = true;
  byId("result-title").focus();
  byId("result").scrollIntoView();
}

async function predict() {
  byId("prediction").replaceChildren();
  const response = await post(`${base}/predict`, {}, { ...chosenFit().selection, ...fieldValues(byId("state")) });
  const { columns, rows, notices } = await response.json();
  const turned = columns.map((column, index) => [column, ...rows.map((row) => row[index])]);
  const table = element("table", {}, tableRows([], turned)[1]);
  byId("prediction").replaceChildren(element("div", { className: "scroll" }, table), element("ul", { className: "problems" }, ...listItems(notices)));
}

async function exportCard() {
  const response = await post(`${base}/export/${byId("format").value}`, {}, { ...chosenFit().selection, ...fieldValues(byId("card")) });
  const download = response.headers.get("Content-Disposition").split("filename=")[1];
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export function startResults(description) {
  setup = description;
  byId("fit").onchange = showFit;
  byId("format").onchange = showCardFields;
  onSubmit("predict-form", () => withStatus("predict-status", "Predicting…", predict));
  onSubmit("export-form", () => withStatus("export-status", "Writing the card…", exportCard));
}
