// What the page asks of the user, above the plot.

import { answersTo } from "../controls.js";
import { h } from "../dom.js";
import { analysisOf, hasReadings, historyOf, keep, optionsOf, setOptions, step } from "../lots.js";
import { button, icon } from "../parts.js";
import { forget } from "../requests.js";
import { state } from "../state.js";
import { chooseAnalysis } from "./settings.js";

const isCarried = (lot, { name }) => Boolean(lot.work.carried?.names.includes(name));

// An answer that was given for another file is in use, but is still to be confirmed.
function openQuestion(lot) {
  if (!hasReadings(lot) || lot.work.asked) return null;
  return analysisOf(lot)?.options.find((own) => own.question && (!optionsOf(lot)[own.name] || isCarried(lot, own)));
}

// What a fit can do without, but should be told. One answer serves all of these lots that await it.
export function question(lots) {
  const option = lots.map(openQuestion).find(Boolean);
  if (!option) return null;
  const waiting = lots.filter((lot) => openQuestion(lot) === option);
  const standing = optionsOf(waiting[0])[option.name];
  const answer = (choice) => () => {
    for (const lot of waiting) {
      // The same answer again, or none, changes no fit and so is no step of Undo.
      if (choice === (optionsOf(lot)[option.name] ?? null) || !choice) keep(lot, { asked: true });
      setOptions(lot, { [option.name]: choice });
    }
  };
  const choice = (own) =>
    button(own === own.toLowerCase() ? `A ${own} one` : own, answer(own), {
      "aria-pressed": standing ? own === standing : null,
    });
  let reason = standing
    ? `It is taken to be ${standing}, which was carried over. Confirm it, or choose another.`
    : option.reason;
  if (lots.length > 1) reason += ` The answer holds for ${waiting.map(({ work }) => work.name).join(", ")}.`;
  return h(
    "section.card.question",
    h("div.asking", icon("question"), h("h2#question", option.question), h("p", reason)),
    h(
      "div.choices",
      { role: "group", "aria-labelledby": "question" },
      option.choices.map(choice),
      button("Skip", answer(null), { class: "quiet" }),
    ),
  );
}

// There is no fit: say why, and ask for just what is missing.
export function refusal({ lot, fit, form, sheet, screen }) {
  const { error } = fit;
  // A field that was asked for stays until there is a fit, whatever the next refusal is about.
  const isField = ({ option }) => form.options.find(({ name }) => name === option)?.kind === "value";
  const asks = [...(screen.fields ?? []), ...(error.asks ?? [])];
  screen.fields = [...new Map(asks.filter(isField).map((ask) => [ask.option, ask])).values()];
  const answers = answersTo([...screen.fields, ...asks.filter((ask) => !isField(ask))], { ...form, help: true });
  const unknown = hasReadings(lot) && !lot.work.analysis && sheet?.data?.columns;
  if (unknown && sheet.data.suggestion && !sheet.pending) keep(lot, { analysis: sheet.data.suggestion });
  let title = answers.length
    ? `${answers.length > 1 ? "A little more is" : "One more thing is"} needed`
    : "This cannot be fitted as it stands";
  if (unknown) title = "What was measured?";
  if (error.stopped) title = "The fit was stopped";
  const why = answers.length ? (error.finding ?? error.text) : error.text;
  const kinds =
    unknown &&
    Object.entries(state.setup.analyses).map(([name, { title: label }]) =>
      button(label, () => chooseAnalysis(lot, name)),
    );
  return h(
    "section.card.question#refusal",
    { role: "alert" },
    h("div.asking", icon(answers.length || unknown ? "question" : "warning"), h("h2", title)),
    why && !error.stopped && h("p.why", why, unknown && " Say what each column is in the table below, or choose here."),
    h(
      "div.answers",
      answers,
      kinds,
      (error.again || error.stopped) && button("Try again", () => forget(lot.id)),
      historyOf(lot).undo.length > 0 &&
        !answers.length &&
        button("Undo the last change", () => step(lot, "undo"), { icon: "undo" }),
    ),
  );
}
