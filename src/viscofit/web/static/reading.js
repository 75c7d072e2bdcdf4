// What was understood of the file, and the user's corrections to it.

import { byId, checkbox, element, fillSelect, listItems, select, tableRows, ticked } from "./dom.js";

// By header: the quantity and the unit that the user chose.
const corrections = new Map();
let headers = [];

export function forget() {
  corrections.clear();
  headers = [];
  byId("decimal").value = byId("by").value = "";
  byId("merge").checked = false;
  for (const id of ["series", "rows"]) byId(id).replaceChildren();
}

// What decides how the file is read and split.
export function layoutOptions() {
  const options = { column: [], unit: [], ignore: [], decimal: byId("decimal").value, by: byId("by").value };
  for (const [header, { quantity, unit, chosen }] of corrections) {
    if (chosen && quantity) options.column.push(`${quantity}=${header}`);
    if (chosen && !quantity) options.ignore.push(header);
    if (quantity && unit) options.unit.push(`${quantity}=${unit}`);
  }
  return options;
}

export function readingOptions() {
  const all = byId("series").querySelectorAll("input").length;
  const series = ticked(byId("series"));
  if (all && !series.length) throw new Error("Tick at least one series.");
  const exclude = ticked(byId("rows")).filter((row) => !all || series.some((name) => row.startsWith(`${name}:`)));
  return { ...layoutOptions(), merge: byId("merge").checked, series: series.length < all ? series : [], exclude };
}

function columnRow(column, index, quantities, reread) {
  const sample = column.sample.join(" · ");
  if (column.fixed) return [column.header, "from the file's layout", column.unit, sample];
  const own = corrections.get(column.header) ?? {};
  const quantity = select([["", "(not used)"], ...quantities], column.quantity, { id: `quantity-${index}` });
  const unit = element("input", { type: "text", id: `unit-${index}`, value: own.unit || column.unit });
  quantity.ariaLabel = `Quantity of ${column.header}`;
  unit.ariaLabel = `Unit of ${column.header}`;
  quantity.onchange = () => {
    for (const [header, other] of corrections) if (quantity.value && other.quantity === quantity.value) corrections.delete(header);
    corrections.set(column.header, { quantity: quantity.value, chosen: true });
    reread();
  };
  unit.onchange = () => {
    corrections.set(column.header, { chosen: true, quantity: quantity.value, unit: unit.value.trim() });
    reread();
  };
  return [column.header, quantity, unit, sample];
}

function showRows(series) {
  const left = new Set(ticked(byId("rows")));
  const tables = series.map((each) => {
    const rows = each.rows.map(([row, ...cells]) => {
      const value = each.name ? `${each.name}:${row}` : `${row}`;
      return [checkbox(`${row}`, { value, checked: left.has(value), ariaLabel: `Leave out row ${row}` }), ...cells];
    });
    const cut = each.rows.length < each.count ? ` (${each.rows.length} rows are listed)` : "";
    return element("table", {}, element("caption", {}, (each.name ?? "") + cut), ...tableRows(each.columns, rows));
  });
  byId("rows").replaceChildren(...tables);
}

export function showSource(source, quantities, reread) {
  // Rows keep their places, and the control in use keeps the focus and what is being typed in it.
  headers = [...new Set([...headers, ...source.columns.map((column) => column.header)])];
  const columns = headers.map((header) => source.columns.find((column) => column.header === header)).filter(Boolean);
  const active = byId("columns").contains(document.activeElement) ? document.activeElement : null;
  const typing = active?.type === "text" && active.value !== active.dataset.shown ? active.value : null;
  if (active) active.onchange = null;
  const rows = columns.map((column, index) => columnRow(column, index, quantities, reread));
  byId("columns").replaceChildren(...tableRows(["header", "quantity", "unit", "first values"], rows));
  for (const input of byId("columns").querySelectorAll("input")) input.dataset.shown = input.value;
  const again = active && byId(active.id);
  again?.focus();
  if (again && typing !== null) {
    again.value = typing;
    again.onblur = again.onchange;
  }

  byId("file-name").textContent = source.name;
  byId("problems").replaceChildren(...listItems(columns.map((column) => column.problem).filter(Boolean)));
  byId("notices").replaceChildren(...listItems(source.notices));
  fillSelect(byId("by"), [["", "(as the file has them)"], ...headers.map((header) => [header, header])], byId("by").value);
  const named = source.series.length > 1 ? source.series : [];
  const unticked = new Set([...byId("series").querySelectorAll("input:not(:checked)")].map((input) => input.value));
  const boxes = named.map(({ name, count }) => checkbox(`${name} (${count} rows)`, { value: name, checked: !unticked.has(name) }));
  byId("series").replaceChildren(...boxes);
  byId("series-box").hidden = byId("merge").parentElement.hidden = !named.length;
  showRows(source.series);
}
