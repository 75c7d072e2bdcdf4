// Lots in one plot, with their ratio to a reference.

import { h } from "../dom.js";
import { question } from "../lot/questions.js";
import {
  chooseComparison as choose,
  findLot,
  gradeOf,
  isLimited,
  keep,
  recipeOf,
  specificationOf,
  specify,
} from "../lots.js";
import {
  button,
  counted,
  icon,
  labelled,
  message,
  progressBar,
  select,
  shortened,
  textField,
  unitText,
  withUnit,
} from "../parts.js";
import { plotFrame } from "../plot/frame.js";
import { swatch } from "../plot/styles.js";
import { ask } from "../requests.js";
import { go, state } from "../state.js";
import { limitsCard, lotsTable } from "./trend.js";
import { pickFiles } from "./welcome.js";

const VERDICTS = {
  differs: ["warning", "Differs"],
  borderline: ["question", "Borderline"],
  alike: ["check", "No difference found"],
  "uncertainty-unknown": ["info", "Uncertainty unknown"],
  "not-comparable": ["close", "Not comparable"],
};

// `hidden` holds ids of lots and of their series.
function choices() {
  const { reference = "", hidden = [], shown = null } = state.comparison;
  // A published material is of no grade, and is judged with the lots beside it.
  const graded = state.lots.filter((lot) => !hidden.includes(lot.id) && lot.kind !== "published");
  const judged = graded.length ? graded : state.lots;
  const isMixed = new Set(judged.map((lot) => JSON.stringify(specificationOf(lot)))).size > 1;
  return { reference, hidden, shown, judged, isMixed, ...specificationOf(isMixed ? null : judged[0]) };
}

// Up to this many lots are told apart as curves and sentences. More are a table and a trend.
const FEW = 5;

const hasLimits = () => isLimited(choices());

export function compareOnly(lots) {
  choose({
    reference: lots[0].id,
    hidden: state.lots.filter((lot) => !lots.includes(lot)).map((lot) => lot.id),
    looking: {},
  });
  go("compare");
}

export function compareWith(lot) {
  choose({ reference: lot.id, hidden: choices().hidden.filter((id) => id !== lot.id), looking: {} });
  go("compare");
}

export function comparePage() {
  const { reference, hidden, at, limits, shown, judged, isMixed } = choices();
  const lots = state.lots.filter((lot) => !hidden.includes(lot.id));
  const request = { recipes: lots.map((lot) => recipeOf(lot)), reference, hidden, at, limits };
  const reply = lots.length ? ask("compare", "compare", request) : {};
  const { data, error, pending = false } = reply;
  if (data && !pending) keepNames(data);
  const others = data?.entries.filter((entry) => entry.difference) ?? [];
  const trend = data?.trend;
  const isMany = trend?.rows.length > FEW;
  const tabled = trend && (isMany || hasLimits());
  const drawn = trend?.plot && (shown ?? (isMany ? "trend" : "curves")) === "trend" ? "trend" : "curves";
  const tab = (name, title) => button(title, () => choose({ shown: name }), { "aria-pressed": name === drawn });
  const tabs = h(
    "div.tabs",
    { role: "group", "aria-label": "What is plotted" },
    tab("curves", "The curves, and their ratio"),
    trend?.plot && tab("trend", "Trend"),
  );
  const working = pending && h("div.working", { role: "status" }, progressBar(), "Fitting the lots…");
  const alone = h(
    "div.invitation",
    h("p", "Add another lot of the same kind, or a published material, to see by how much they differ."),
    h(
      "div.answers",
      button("Add files", pickFiles, { icon: "add" }),
      button("Published materials", () => go("published"), { icon: "book" }),
    ),
  );
  return h(
    "main.bench.whole",
    { key: "compare", "aria-busy": pending },
    h(
      "header.top",
      h("h1", { tabindex: -1 }, "Compare lots"),
      h("div.about", h("p", "Each lot's own fit, with its settings, brought to one common state.")),
    ),
    h(
      "div.stage",
      question(lots),
      tabled && lotsTable(trend),
      data
        ? h(
            "section.card.plotted",
            plotFrame(drawn === "trend" ? trend.plot : data.plot, { key: `compare ${drawn}`, lowerShare: 0.38, tabs }),
            working,
          )
        : h(
            "section.card.plotted.empty",
            error && !pending
              ? message("warning", error.text)
              : h("p", pending ? "Fitting the lots…" : "The curves of the lots that you choose will stand here."),
          ),
    ),
    h(
      "aside.side",
      { "aria-label": "Findings" },
      !isMany && h(
        "section.card.findings#findings",
        { role: "status", "aria-busy": pending, tabindex: others.length > 2 ? 0 : null },
        h("h2", "What differs"),
        others.length ? others.map(finding) : !pending && alone,
      ),
      (data || Object.keys(at).length > 0 || hasLimits()) &&
        h(
          "section.card.settings",
          data && referenceField(data),
          h("div.state", fieldsOf(data).map(stateField)),
          isMixed && gradesApart(judged),
          limitsCard(trend, request, (changes) => specify(judged, { at: pinned(data), limits: { ...limits, ...changes } })),
        ),
      state.lots.length > 0 &&
        h(
          "section.card.settings",
          h("h2", "Lots in the plot"),
          h(
            "ul.members.many",
            state.lots.flatMap((lot) => members(lot, data)),
          ),
        ),
    ),
  );
}

function gradesApart(lots) {
  const show = (grade) => compareOnly(lots.filter((lot) => gradeOf(lot) === grade));
  const choice = (grade) => button(shortened(grade || "No sample named", 36), () => show(grade), { class: "small" });
  return message(
    "note",
    "These grades differ in their limits, so none are applied. Choose a grade, or type limits to replace those of all.",
    h("div.answers", [...new Set(lots.map(gradeOf))].map(choice)),
  );
}

const fieldsOf = (data) =>
  data
    ? [...data.fields, data.trend?.field].filter(Boolean)
    : Object.keys(choices().at).map((name) => ({ name, label: name.replaceAll("_", " ") }));

// The usual state follows the lots, and a limit must not. So setting one writes the state down.
const pinned = (data) => ({
  ...Object.fromEntries(fieldsOf(data).map(({ name, usual, unit }) => [name, withUnit(usual, unit)])),
  ...choices().at,
});

// A lot that was never opened is first fitted here.
function keepNames({ entries }) {
  for (const { lot: id, title, model, family, warnings, about } of entries) {
    const lot = findLot(id);
    if (lot && !lot.work.model) keep(lot, { name: title, model, family, warnings, waits: false, sample: about.sample, date: about.date });
  }
}

function finding({ name, group, difference }) {
  const [sign, verdict] = VERDICTS[difference.verdict];
  return h(
    "article",
    h(
      "div.heading",
      h("h3", swatch({ group }), h("span", shortened(name, 36))),
      h("span.verdict", { class: difference.verdict }, icon(sign), verdict),
    ),
    h("p", unitText(difference.sentence)),
  );
}

function referenceField({ entries, reference }) {
  return labelled(
    "Reference",
    select(
      entries.map(({ id, name }) => [id, name]),
      reference,
      (id) => choose({ reference: id, hidden: choices().hidden.filter((other) => other !== id) }),
    ),
  );
}

function stateField({ name, label, unit, usual }) {
  const put = (text) => {
    const { at: before, limits, judged } = choices();
    const at = Object.fromEntries(Object.entries({ ...before, [name]: text }).filter(([, own]) => own));
    if (hasLimits()) specify(judged, { at, limits });
    else choose({ looking: at });
  };
  const typed = choices().at[name];
  const bare = typed?.endsWith(` ${unit}`) ? typed.slice(0, -unit.length - 1) : typed;
  return labelled(label, textField(bare || usual, put, { unit, name }));
}

function members(lot, data) {
  const { hidden = [] } = state.comparison;
  const entries = hidden.includes(lot.id) ? [] : (data?.entries.filter((entry) => entry.lot === lot.id) ?? []);
  const failure = data?.unfitted.find((own) => own.lot === lot.id);
  const member = (id, name, entry) => {
    const onchange = (event) =>
      choose({ hidden: [...hidden.filter((other) => other !== id), ...(event.target.checked ? [] : [id])] });
    let remark = entry ? entry.model : failure && "has no fit yet";
    if (entry && !entry.alike) remark = "another kind of measurement";
    else if (entry && entry.group === null && !hidden.includes(id)) remark = "too many to draw";
    return h(
      "li",
      { key: id },
      h(
        "label.check",
        h("input", { type: "checkbox", checked: !hidden.includes(id), onchange }),
        h("span", name, remark && h("small", remark)),
      ),
      (failure || entry?.warnings > 0) &&
        h(
          "a.doubt",
          { href: `#/lot/${lot.id}` },
          icon("warning"),
          failure ? "Open" : counted(entry.warnings, "warning"),
        ),
    );
  };
  return entries.length > 1
    ? entries.map((entry) => member(entry.id, entry.name, entry))
    : [member(lot.id, entries[0]?.name ?? lot.work.name, entries[0])];
}
