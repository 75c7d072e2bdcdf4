// What the planner and the study share: the kept plan, and its material.

import { findLot, recipeOf } from "../lots.js";
import { labelled, select } from "../parts.js";
import { call } from "../requests.js";
import { complain, set, state } from "../state.js";

// A file of settings is a plan to check.
export function keepPlan(changes) {
  const mode = changes.file ? { mode: "check" } : {};
  set(state, { plan: { ...state.plan, ...mode, ...changes, revision: Date.now() } });
  call("PUT", "plan", state.plan).catch(complain);
}

export function chosenMaterial() {
  const { material } = state.plan;
  const lot = findLot(material);
  const published = state.setup.plan.materials.some(([name]) => name === material)
    ? material
    : state.setup.plan.material;
  return { material: lot ? lot.id : published, recipe: lot && recipeOf(lot) };
}

// `changes` go with any new choice.
export function materialField(label, changes = {}) {
  const { plan: offer } = state.setup;
  const own = state.lots
    .filter((lot) => lot.kind !== "published" && offer.families.includes(lot.work.family))
    .map((lot) => [lot.id, lot.work.name]);
  return labelled(
    label,
    select([...own, ...offer.materials], chosenMaterial().material, (material) => keepPlan({ material, ...changes })),
  );
}
