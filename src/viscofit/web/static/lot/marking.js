// The file as its raw grid. The user marks the table by two corners, and says what its columns are.

import { h } from "../dom.js";
import { change, optionsOf, pairValue, withOptions } from "../lots.js";
import { button, select, textField } from "../parts.js";
import { ask } from "../requests.js";
import { set, state } from "../state.js";

// The warnings that say that the file may have been misread.
const DOUBTS = ["guessed", "unread", "unreadable-column", "implausible", "inconsistent"];
const UNUSED = "not used";

const letters = (index) => (index >= 26 ? letters(Math.floor(index / 26) - 1) : "") + String.fromCharCode(65 + (index % 26));
const columnIndex = (text) => [...text.toUpperCase()].reduce((sum, own) => 26 * sum + own.charCodeAt(0) - 64, 0) - 1;
const span = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
const holdsNumbers = (sheet, row, { left, right }) => Boolean(sheet.numbers[row]?.slice(left, right + 1).some(Boolean));

export function markingCard(own) {
  const { lot, view, sheet, screen } = own;
  const isDoubted = view?.notices.some(({ code }) => DOUBTS.includes(code));
  // A file that is understood, and lacks only a setting such as a radius, needs no marks.
  const columns = sheet?.data?.columns;
  const isMisread = !view && sheet?.data && (!columns || columns.some(({ quantity, fault }) => !quantity || fault));
  const toggle = (open) => () => set(screen, { marking: open, draft: null });
  if (!(screen.marking ?? (isMisread || isDoubted)))
    return h("div.marking.closed", button("Mark the table in the file", toggle(true), { class: "small" }));
  const recipe = { lot: lot.id, options: { encoding: optionsOf(lot).encoding } };
  const sheets = ask(`grid ${lot.id}`, "grid", { recipe }).data?.sheets.filter(({ rows }) => rows.length);
  if (!sheets?.length) return null;
  const options = JSON.stringify(optionsOf(lot));
  if (screen.draft?.options !== options) screen.draft = { options, ...draftOf(optionsOf(lot), sheets) };
  const { draft } = screen;
  let hint = "Click the table's first cell: the corner of its header, if it has one.";
  if (draft.corner) hint = "Now click its last cell.";
  else if (draft.area) hint = "Say what each column is. Later files of this layout are read the same way.";
  return h(
    "section.card.table.marking#marking",
    h(
      "div.heading",
      h("h2", "The file as it is"),
      sheets.length > 1 &&
        select(
          sheets.map(({ name }, index) => [String(index), name]),
          String(draft.sheet),
          (index) => set(draft, { sheet: Number(index), area: null, corner: null }),
          { "aria-label": "Sheet" },
        ),
      h("p", { role: "status" }, hint),
      h(
        "div.actions",
        button("Close", toggle(false), { class: "small quiet" }),
        button("Read it so", () => apply(own, sheets), { class: "small primary", disabled: !draft.area || !!draft.corner }),
      ),
    ),
    h("div.scroller", grid(sheets[draft.sheet], draft)),
    sheets[draft.sheet].is_cut && h("p.more", "The file goes on. A table that is marked to here is read to its end."),
  );
}

// The marks that the lot has, as they are edited. `names` and `conditions` go by the sheet's columns.
function draftOf({ table = [], heading = [], ignore = [] }, sheets) {
  const draft = { sheet: 0, area: null, corner: null, names: {}, conditions: {} };
  const [, name, left, top, right, bottom] = /^(?:'?(.+?)'?!)?([A-Z]+)(\d+):([A-Z]+)(\d*)$/i.exec(table[0]) ?? [];
  if (!left) return draft;
  draft.sheet = Math.max(0, sheets.findIndex((own) => own.name === name));
  const area = { top: top - 1, left: columnIndex(left), right: columnIndex(right) };
  const sheet = sheets[draft.sheet];
  let last = span(area.top, Math.max(area.top, sheet.rows.length)).find((row) => holdsNumbers(sheet, row, area));
  while (holdsNumbers(sheet, last + 1, area)) last += 1;
  draft.area = { ...area, bottom: bottom ? bottom - 1 : (last ?? area.top) };
  for (const column of span(area.left, area.right)) {
    const key = `#${column - area.left + 1}`;
    const [, header, conditions] = /^([^,]*),?\s*(.*)$/.exec(pairValue(heading, key) ?? "");
    draft.names[column] = ignore.includes(key) ? UNUSED : header;
    draft.conditions[column] = conditions;
  }
  return draft;
}

function mark(draft, row, column) {
  const [top, left] = draft.corner ?? [row, column];
  const area = {
    top: Math.min(top, row),
    bottom: Math.max(top, row),
    left: Math.min(left, column),
    right: Math.max(left, column),
  };
  set(draft, { area, corner: draft.corner ? null : [row, column] });
}

function grid(sheet, draft) {
  const { area } = draft;
  const columns = span(0, Math.max(...sheet.rows.map((row) => row.length)) - 1);
  const isMarked = (column) => area && column >= area.left && column <= area.right;
  const cell = (row, column) =>
    h(
      "td",
      { class: isMarked(column) && row >= area.top && row <= area.bottom && "marked" },
      h(
        "button",
        {
          type: "button",
          "aria-label": `${letters(column)}${row + 1}: ${sheet.rows[row][column] ?? ""}`,
          title: sheet.rows[row][column],
          tabindex: row + column ? -1 : 0,
          onclick: () => mark(draft, row, column),
        },
        sheet.rows[row][column] || "\u00a0",
      ),
    );
  const head = (column) =>
    h("th", { scope: "col" }, letters(column), isMarked(column) && !draft.corner && naming(draft, column));
  return h(
    "table.raw",
    { onkeydown: moveFocus },
    h("thead", h("tr", h("td"), columns.map(head))),
    h(
      "tbody",
      sheet.rows.map((_, row) =>
        h("tr", h("th", { scope: "row" }, row + 1), columns.map((column) => cell(row, column))),
      ),
    ),
  );
}

// The grid is one stop of the Tab key, and the arrows move within it.
function moveFocus(event) {
  const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
  const cell = event.target.closest("tbody td");
  if (!step || !cell) return;
  event.preventDefault();
  const row = event.currentTarget.rows[cell.parentElement.rowIndex + step[0]];
  row?.cells[cell.cellIndex + step[1]]?.querySelector("button")?.focus();
}

function naming(draft, column) {
  const name = draft.names[column] ?? "";
  const option = (value, text = value) => h("option", { value }, text);
  const offered = ["", "sample", UNUSED, ...state.setup.headings.flatMap(({ headers }) => headers)];
  return h(
    "div.naming",
    h(
      "select",
      {
        value: name,
        "aria-label": `Column ${letters(column)} is`,
        onchange: (event) => set(draft.names, { [column]: event.target.value }),
      },
      option("", "as its header says"),
      option(UNUSED),
      option("sample", "the sample's name"),
      state.setup.headings.map(({ label, headers }) => h("optgroup", { label }, headers.map((own) => option(own)))),
      !offered.includes(name) && option(name),
    ),
    name.includes("[") &&
      textField(draft.conditions[column], (text) => set(draft.conditions, { [column]: text }), {
        "aria-label": `Conditions of column ${letters(column)}`,
        placeholder: "at, e.g. 190 °C, L/D=10",
      }),
  );
}

function apply({ lot, view, screen }, sheets) {
  const { area, names, conditions, sheet: index } = screen.draft;
  const sheet = sheets[index];
  // A table that is marked to its end may be longer in the next file. One with a gap in it needs its last row.
  const rows = span(area.top, area.bottom).map((row) => holdsNumbers(sheet, row, area));
  const isOpen = !holdsNumbers(sheet, area.bottom + 1, area) && !rows.slice(rows.indexOf(true)).includes(false);
  const range = `${letters(area.left)}${area.top + 1}:${letters(area.right)}${isOpen ? "" : area.bottom + 1}`;
  const key = (column) => `#${column - area.left + 1}`;
  const named = span(area.left, area.right).filter((column) => names[column]);
  const header = (column) => [names[column], names[column].includes("[") && conditions[column]].filter(Boolean);
  const options = withOptions(optionsOf(lot), {
    table: [sheets.length > 1 ? `${sheet.name}!${range}` : range],
    heading: named.filter((column) => names[column] !== UNUSED).map((own) => `${key(own)}=${header(own).join(", ")}`),
    ignore: named.filter((column) => names[column] === UNUSED).map(key),
    // These named the columns as they were understood before.
    column: null,
    unit: null,
  });
  set(screen, { marking: null, draft: null });
  // Without a fit, the analysis was suggested by columns that were misread.
  change(lot, { options, marked: true, carried: null, series: null, analysis: view ? lot.work.analysis : null });
}
