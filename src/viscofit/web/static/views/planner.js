// Finding a plan: the lab's dies and its aim go in, and the run sheet comes out.

import { control } from "../controls.js";
import { h } from "../dom.js";
import { findLot, withOptions } from "../lots.js";
import { button, checkbox, fold, labelled, message, noticeLine, textField, unitText } from "../parts.js";
import { plotFrame } from "../plot/frame.js";
import { ask, download } from "../requests.js";
import { go, state } from "../state.js";
import { chosenMaterial, keepPlan, materialField } from "./plan-state.js";

const AIMS = ["fillings", "accuracy"];
const FIRST = [
  ["noise", "u_filling"],
  ["max_pressure", "barrel_diameter"],
];
// These belong to one material. The dies and the machine are the lab's, and stay.
const OF_A_MATERIAL = { temperature: "", shear_rate: "", melt: "" };

export const canGoOn = (lot) => lot?.work.analysis === state.setup.plan.analysis && lot.kind !== "published";
const finderOptions = () => state.plan.finder ?? {};
const isAfter = () => Boolean(state.plan.after) && canGoOn(findLot(state.plan.material));

export function planNext(lot) {
  const finder = withOptions(finderOptions(), { ...OF_A_MATERIAL, fillings: "", accuracy: "" });
  keepPlan({ mode: "find", material: lot.id, after: true, finder });
  go("plan");
}

// `study` is given the run sheet and the options that it was planned with.
export function finder(study) {
  const asked = { ...chosenMaterial(), after: isAfter(), options: finderOptions() };
  const { data, error, pending } = ask("find-plan", "find-plan", asked);
  const tabs = h("h2", "Accuracy against fillings");
  const stage = data
    ? [
        found(data, asked, pending, study),
        h("section.card.plotted", { "aria-busy": pending }, plotFrame(data.plot, { key: "finder", tabs })),
      ]
    : h("section.card.plotted.empty", error && !pending ? message("warning", error.text) : h("p", "Planning…"));
  return { pending, stage, form: form(data) };
}

function found({ summary: [gain, basis], fillings, notices, file, study: options }, asked, pending, study) {
  const sheet = (label, ending, props) =>
    button(label, () => download(`run-sheet/${ending}`, asked), { icon: "download", disabled: pending, ...props });
  const line = (tag) => (cells) =>
    h(
      "tr",
      cells.map((cell) => h(tag, unitText(cell))),
    );
  return h(
    "section.card.study#found",
    { "aria-busy": pending },
    h(
      "div.heading",
      h("h2", asked.after ? "What to measure next" : "The best plan"),
      h(
        "div.sheets",
        !asked.after && button("Check it", () => study(file, options), { disabled: pending }),
        sheet("CSV", "csv"),
        sheet("Run sheet", "xlsx", { class: "primary" }),
      ),
    ),
    h("p.verdict-text", { role: "status" }, unitText(gain)),
    h(
      "div.scroller",
      { tabindex: 0 },
      h("table", h("thead", line("th")(fillings.columns)), h("tbody", fillings.rows.map(line("td")))),
    ),
    notices.filter(({ note }) => !note).map(noticeLine),
    h("small", fillings.text),
    h("small", unitText([basis, ...notices.filter(({ note }) => note).map(({ text }) => text)].join(" "))),
  );
}

function form(data) {
  const { options: offered, lists, fillings } = state.setup.plan.finder;
  const options = finderOptions();
  const change = (changes) => keepPlan({ finder: withOptions(options, changes) });
  const named = (name) => offered.find((option) => option.name === name);
  const field = (help) => (option) =>
    control(option, options[option.name], (value) => change({ [option.name]: value }), { help });
  const list = ({ name, label, unit }) =>
    labelled(
      label,
      textField(options[name] ?? data?.usual[name], (text) => change({ [name]: text }), {
        unit,
        placeholder: isAfter() && "as measured",
      }),
    );
  // One aim takes the place of the other.
  const usualFillings = !options.accuracy && (isAfter() ? "1" : fillings);
  const aim = (name, label, usual) =>
    labelled(
      label,
      textField(options[name] ?? (usual || ""), (text) => change({ fillings: "", accuracy: "", [name]: text }), {
        placeholder: `e.g. ${named(name).example}`,
      }),
    );
  const dies = { ...named("die"), label: "Dies on the rack", help: "Length/diameter in mm, with semicolons between." };
  const shown = ["die", "melt", ...lists.map(({ name }) => name), ...AIMS, ...FIRST.flat()];
  return h(
    "section.card.settings",
    h("h2", "Your lab and your aim"),
    materialField("Roughly like", { finder: withOptions(options, OF_A_MATERIAL) }),
    canGoOn(findLot(state.plan.material)) &&
      checkbox("Count what this lot has measured", isAfter(), (after) => keepPlan({ after })),
    control(dies, options.die ?? dies.usual, (die) => change({ die })),
    lists.map(list),
    h("div.state", aim("fillings", "Fillings", usualFillings), aim("accuracy", "Or accuracy")),
    field(false)(named("melt")),
    FIRST.map((names) => h("div.state", names.map(named).map(field(false)))),
    fold("More options", {}, offered.filter(({ name }) => !shown.includes(name)).map(field(true))),
  );
}
