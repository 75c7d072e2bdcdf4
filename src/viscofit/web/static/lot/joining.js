// Several tests of one grade: choosing them for a lot, and offering those that seem to belong together.

import { chooseFile } from "../controls.js";
import { h } from "../dom.js";
import { add, analysisOf, hasReadings, keep, optionsOf, setOptions } from "../lots.js";
import { button, checkbox, message } from "../parts.js";
import { complain, go, state } from "../state.js";

// Words of a file's name that tell the kind of test, and not the sample.
const OF_THE_TEST = /^(capillary|sweeps?|frequency|flow|curves?|oscillation|rheo\w*|pvt|density|data|test|\d+c)$/;

// A flow curve is what is plotted against the shear rate and takes no flow curves itself.
const takesSeveral = (lot) => analysisOf(lot)?.options.some(({ several }) => several);
const isFlowCurve = (lot) => analysisOf(lot)?.along === "shear_rate" && !takesSeveral(lot);
const suits = (option, lot) =>
  hasReadings(lot) && (option.several ? isFlowCurve(lot) : analysisOf(lot)?.gives.includes(option.quantity));

export function severalControl(option, value = [], change, except) {
  const lots = state.lots.filter((lot) => lot.id !== except && suits(option, lot));
  const gone = value.filter((id) => !lots.some((lot) => lot.id === id)).map((id) => [id, "A file that is not here"]);
  const toggle = (id) => (on) => change([...value.filter((other) => other !== id), ...(on ? [id] : [])]);
  const upload = (file) => add({ file }).then(({ lot }) => lot && change([...value, lot.id]), complain);
  return h(
    "div.field",
    { role: "group", "aria-label": option.label },
    h("span", option.label),
    [...lots.map((lot) => [lot.id, lot.work.name]), ...gone].map(([id, name]) =>
      checkbox(name, value.includes(id), toggle(id)),
    ),
    button("Add a flow curve…", () => chooseFile(upload)),
    h("small", option.help),
  );
}

const sampleOf = (lot) =>
  (lot.work.name ?? "")
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+/u)
    .filter((word) => word && !OF_THE_TEST.test(word))
    .join(" ");

// The other lots of the same sample that this one could take in and has not, each with its option.
function partners(lot) {
  if (!hasReadings(lot) || !takesSeveral(lot)) return [];
  const found = [];
  for (const option of analysisOf(lot).options.filter(({ kind }) => kind === "source")) {
    const chosen = [optionsOf(lot)[option.name] ?? []].flat();
    const others = state.lots.filter(
      (other) =>
        suits(option, other) &&
        sampleOf(other) === sampleOf(lot) &&
        ![lot.id, ...chosen, ...(lot.work.apart ?? [])].includes(other.id),
    );
    const taken = option.several ? others : others.slice(0, chosen.length ? 0 : 1);
    found.push(...taken.map((other) => ({ option, other })));
  }
  return found;
}

export function joinOffer(shown) {
  const lot = [shown, ...state.lots].find(
    (own) => partners(own).length && (own === shown || partners(own).some(({ other }) => other === shown)),
  );
  if (!lot) return null;
  const found = partners(lot);
  const join = () => {
    const changes = {};
    for (const { option, other } of found)
      changes[option.name] = option.several
        ? [...(changes[option.name] ?? optionsOf(lot)[option.name] ?? []), other.id]
        : other.id;
    setOptions(lot, changes);
    go(`lot/${lot.id}`);
  };
  const decline = () => keep(lot, { apart: [...(lot.work.apart ?? []), ...found.map(({ other }) => other.id)] });
  const names = [lot, ...found.map(({ other }) => other)].map(({ work }) => work.name).join(", ");
  return message(
    "note",
    `These seem to be tests of one sample: ${names}. Together they give one curve and one card.`,
    h("div.answers", button("Join the tests", join, { class: "small" }), button("Keep them apart", decline, { class: "small quiet" })),
  );
}
