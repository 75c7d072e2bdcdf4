// The answer at a state, with its band.

import { h } from "../dom.js";
import { keep } from "../lots.js";
import {
  capitalised,
  counted,
  facts,
  labelled,
  message,
  noticeLine,
  numeral,
  select,
  textField,
  unitText,
  withUnit,
} from "../parts.js";
import { ask } from "../requests.js";

const questionOf = ({ lot, view }) =>
  view.questions.find(({ name }) => name === lot.work.question) ?? view.questions[0];
const typed = (lot, field) => lot.work.at?.[field.name] || field.usual;

// By quantity, the state of the answer with its units.
export function answerState(lot, view) {
  return Object.fromEntries(
    view.questions[0].fields.map((field) => [field.name, withUnit(typed(lot, field), field.unit)]),
  );
}

export function askAnswer(own) {
  const at = Object.fromEntries(questionOf(own).fields.map((field) => [field.name, typed(own.lot, field)]));
  return ask(`answer ${own.lot.id}`, "answer", { recipe: own.recipe, at });
}

// The answers as places in a panel, where its axes are what they are about.
export function readingsIn({ answer }, { x, y }) {
  const shown = (value, axis) => (value - axis.offset) / axis.factor;
  return (answer.data?.values ?? [])
    .filter(({ si }) => x.quantity in si && y.quantity in si)
    .map(({ si }) => ({
      x: shown(si[x.quantity], x),
      y: shown(si[y.quantity], y),
      low: shown(si[`${y.quantity}_low_95`], y),
      high: shown(si[`${y.quantity}_high_95`], y),
    }));
}

export function answerCard(own) {
  const { lot, view, fit, answer } = own;
  const question = questionOf(own);
  const choices = view.questions.map(({ name, title }) => [name, title]);
  const field = (each) =>
    labelled(
      each.label,
      textField(typed(lot, each), (text) => keep(lot, { at: { ...lot.work.at, [each.name]: text } }), {
        unit: each.unit,
        name: each.name,
        key: each.name,
        title: "For several values, put semicolons between them.",
      }),
    );
  return h(
    "section.card.answer#answer",
    { "aria-label": "Answer" },
    choices.length > 1
      ? select(choices, question.name, (name) => keep(lot, { question: name }), {
          class: "title",
          "aria-label": "What to work out",
        })
      : h("h2", question.title),
    h(
      "div.outcome",
      { role: "status", "aria-busy": fit.pending || answer.pending },
      answer.data ? values(answer.data) : answer.error ? message("warning", answer.error.text) : h("p.big", "…"),
    ),
    question.fields.length > 0 && h("div.state", question.fields.map(field)),
    answer.data?.others.length > 0 && facts(answer.data.others),
    h(
      "div.said",
      { "data-trust": view.trust },
      answer.data?.notices.map(noticeLine),
      doubt(view, answer.data?.doubts),
    ),
  );
}

// The warnings may lie below the window's edge, so the worst of them is named beside the number.
function doubt({ trust, doubt: cause }, count) {
  if (trust !== "sound") return message("warning", `${capitalised(trust)}: ${cause}. See under the plot.`);
  return count > 0 && message("note", `Sound, with ${counted(count, "warning")} under the plot.`);
}

function values({ values: all, unit }) {
  const band = ({ interval }) => (interval ? `${numeral(interval[0])} to ${numeral(interval[1])}` : "unknown");
  if (all.length > 1) {
    const rows = all.map((value) =>
      h("tr", h("td", unitText(value.at)), h("td", h("b", numeral(value.text))), h("td", band(value))),
    );
    return h(
      "table.several",
      h("thead", h("tr", h("th", "At"), h("th", unitText(unit)), h("th", "95 % band"))),
      h("tbody", rows),
    );
  }
  const [value] = all;
  return [
    h(
      "p.big",
      h("output", numeral(value.text)),
      " ",
      h("span.unit", unitText(unit)),
      value.share && h("span.share", value.share),
    ),
    h("p.band", value.interval ? `95 % band: ${band(value)} ${unitText(unit)}` : "Its uncertainty is not known."),
  ];
}
