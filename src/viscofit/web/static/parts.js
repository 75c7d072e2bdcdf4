// Small pieces that every view uses: icons, buttons, fields, and numbers and symbols as they are printed.

import { h } from "./dom.js";

const ICONS = {
  add: "M12 5v14M5 12h14",
  book: "M12 6c-2-1.5-5-2-8-1.5v14c3-.5 6 0 8 1.5 2-1.5 5-2 8-1.5v-14c-3-.5-6 0-8 1.5zM12 6v14",
  card: "M9 8l-4 4 4 4M15 8l4 4-4 4",
  check: "M5 12.5l4.5 4.5L19 7.5",
  close: "M6 6l12 12M18 6L6 18",
  compare: "M3 6h4c6 0 9 4 14 9M3 12h3c5 0 7 3 11 8",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  down: "M6 9l6 6 6-6",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  info: "M12 3a9 9 0 100 18 9 9 0 000-18zM12 11v5M12 7.8v.2",
  lock: "M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 017 0v3",
  next: "M9 6l6 6-6 6",
  pick: "M6 4l12 7-5.5 1.5L10 18z",
  plan: "M9 3h6M10 3v6l-5 9a2 2 0 002 3h10a2 2 0 002-3l-5-9V3M7.5 15h9",
  previous: "M15 6l-6 6 6 6",
  question: "M12 3a9 9 0 100 18 9 9 0 000-18zM9.5 9.5a2.5 2.5 0 114 2c-1 .7-1.5 1-1.5 2M12 16.8v.2",
  redo: "M15 5l5 5-5 5M20 10H10a5 5 0 000 10h2",
  trash: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
  undo: "M9 5l-5 5 5 5M4 10h10a5 5 0 010 10h-2",
  unlock: "M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 016.7-1.4",
  warning: "M12 4l9 16H3zM12 10v4.5M12 17.3v.2",
  zoom: "M10.5 4a6.5 6.5 0 100 13 6.5 6.5 0 000-13zM15.5 15.5L20 20",
};

export const icon = (name) =>
  h("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": true }, h("path", { d: ICONS[name] }));

export function button(label, onclick, { icon: name, ...props } = {}) {
  return h("button", { type: "button", onclick, ...props }, name && icon(name), label);
}

export function iconButton(name, label, onclick, props = {}) {
  return h("button.bare", { type: "button", onclick, title: label, "aria-label": label, ...props }, icon(name));
}

// `choices` are [value, text] pairs.
export function select(choices, value, change, props = {}) {
  const options = choices.map(([own, text]) => h("option", { value: own }, text));
  return h("select", { value: value ?? "", onchange: (event) => change(event.target.value), ...props }, options);
}

// It reports its text on Enter, and when it is left.
export function textField(value, change, { unit, ...props } = {}) {
  const onchange = (event) => change(event.target.value.trim());
  const input = h("input", {
    type: "text",
    value: value ?? "",
    onchange,
    autocomplete: "off",
    spellcheck: "false",
    ...props,
  });
  return h("span.entry", input, unit && h("span.unit", unitText(unit)));
}

// A bare number is in the unit that stands beside its field.
export const withUnit = (text, unit) => (unit && /^[-+−\d.,eE]+$/.test(text) ? `${text} ${unit}` : text);

export const labelled = (label, control, help) =>
  h("label.field", h("span.name", label), control, help && h("small", help));

export function checkbox(label, checked, change, props = {}) {
  return h(
    "label.check",
    h("input", { type: "checkbox", checked, onchange: (event) => change(event.target.checked), ...props }),
    h("span", label),
  );
}

export const fold = (title, props, ...content) =>
  h("details.fold", props, h("summary", icon("next"), title), h("div.folded", content));

export function message(kind, text, ...more) {
  const name = { warning: "warning", note: "info" }[kind];
  return h(
    "div.message",
    { class: kind },
    icon(name),
    h("div", h("span.unseen", `${capitalised(kind)}: `), h("p", text.replaceAll(" %", "\u00a0%")), more),
  );
}

export const noticeLine = (notice) => message(notice.note ? "note" : "warning", notice.text);

export function progressBar({ done, total } = {}, label = "Progress") {
  return h("progress", { "aria-label": label, max: total || null, value: total && done ? done : null });
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function listed(items, most) {
  return (
    items.slice(0, most).join(", ") +
    (items.length > most ? ` and ${(items.length - most).toLocaleString("en")} more` : "")
  );
}

// Names of series tend to differ at their ends.
export const shortened = (text, most) =>
  text.length > most ? `${text.slice(0, most / 3)}…${text.slice((-2 * most) / 3)}` : text;

const raised = (digits) => [...String(digits)].map((digit) => (digit === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit])).join("");

// "(1.86 ± 0.10)e-5" as "(1.86 ± 0.10) × 10⁻⁵".
export function numeral(text) {
  return text
    .replace(/([\d)])e\+?(-?\d+)/g, (_, end, power) => `${end} × 10${raised(Number(power))}`)
    .replace(/(^|[ (])-(?=\d)/g, "$1−");
}

export function number(value, digits = 4) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  return numeral(size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential() : String(rounded));
}

// Powers are raised, and a number stays with its unit: "1 1/s" is hard to read.
export function unitText(text) {
  return text
    .replace(/(?<=\b(?:[cdm]?m|in|ft))[23]\b/g, raised)
    .replace(/(\d) 1\/s\b/g, "$1\u00a0s⁻¹")
    .replace(/(\d) (%|°)/g, "$1\u00a0$2");
}

export const symbol = ([letter, index]) => h("var", letter, index && h("sub", index));

const indexed = (word) => (/^[α-ω]\d+$/.test(word) ? [word[0], h("sub", word.slice(1))] : word);

// An equation, with its powers raised. `symbols` are those of the names in it.
export function formula(text, symbols) {
  const power = text.indexOf("^");
  if (power < 0)
    return text
      .split(/([A-Za-z]\w*|[α-ω]\d+)/)
      .map((word) => (symbols.has(word) ? symbol(symbols.get(word)) : indexed(word)));
  let [exponent] = /^[\w.]*/.exec(text.slice(power + 1));
  let end = power + 1 + exponent.length;
  if (text[end] === "(" && !exponent) {
    for (let depth = 0; end < text.length && (end === power + 1 || depth); end++)
      depth += { "(": 1, ")": -1 }[text[end]] ?? 0;
    exponent = text.slice(power + 2, end - 1);
  }
  return [
    formula(text.slice(0, power), symbols),
    h("sup", formula(exponent, symbols)),
    formula(text.slice(end), symbols),
  ];
}

export function facts(entries) {
  return h(
    "dl.facts",
    entries.map(({ label, text, unit }) =>
      h("div", h("dt", label), h("dd", numeral(text), " ", h("span.unit", unitText(unit)))),
    ),
  );
}
