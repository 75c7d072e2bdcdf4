// Many lots at a glance: one sentence, a table with the exceptions first, and their limits.

import { h } from "../dom.js";
import { button, icon, labelled, numeral, textField, unitText, withUnit } from "../parts.js";
import { download } from "../requests.js";

const SIGNS = { pass: "check", fail: "close", undecided: "question" };

export function lotsTable({ sentence, columns, rows, legend }) {
  const cell = ({ lot, decision }, text, index) => {
    if (index === 0) return h("th", { scope: "row" }, h("a", { href: `#/lot/${lot}` }, text));
    if (columns[index] === "decision") return h("td", h("span.verdict", { class: decision }, icon(SIGNS[decision]), text));
    return h("td", columns[index] === "date" ? text : numeral(text));
  };
  return h(
    "section.card.judged#judged",
    h("p.summary", { role: "status" }, unitText(sentence)),
    h(
      "div.rows",
      { tabindex: 0, role: "region", "aria-label": "The lots" },
      h(
        "table",
        h("thead", h("tr", columns.map((title) => h("th", { scope: "col" }, unitText(title))))),
        h("tbody", rows.map((row) => h("tr", row.cells.map((text, index) => cell(row, text, index))))),
      ),
    ),
    h("small", legend),
  );
}

export function limitsCard(trend, request, change) {
  const field = (name, label) =>
    labelled(
      label,
      textField(request.limits[name], (text) => change({ [name]: withUnit(text, trend?.unit) }), {
        placeholder: trend?.unit,
        name,
      }),
    );
  const take = (what, label) =>
    button(label, () => download(`compare/${what}`, request), { icon: "download", class: "small", disabled: !trend });
  return [
    h("div.state", field("lower", "Lower limit"), field("upper", "Upper limit")),
    h("div.answers", take("report", "Report"), take("table", "Excel table")),
  ];
}
