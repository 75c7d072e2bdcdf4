// The warnings and notes of a fit. Each points at its rows, and offers its remedy.

import { answersTo } from "../controls.js";
import { h } from "../dom.js";
import { leftOutOf, toggleRows } from "../lots.js";
import { button, counted, fold, icon, message } from "../parts.js";
import { set } from "../state.js";
import { showRows } from "./tables.js";

// A warning about more rows than this is about the test, and no reason to leave them out.
const FEW_ROWS = 12;

const TRUST = {
  sound: "Sound: the band can be taken at its word, in spite of the following.",
  check: "Check: the answer may be off by more than its band.",
  unreliable: "Unreliable: these values are probably wrong.",
};

// Where sheets share their rows' numbers, a warning has more keys than rows, and does not tell which it means.
const isAboutFew = ({ note, keys, rows }) => !note && keys.length <= Math.min(FEW_ROWS, rows.length);

// The rows to ring in the plot: those of the warning that is pointed at, or else of every warning about a few.
export function flaggedRows({ view, screen }) {
  const pointed = view.notices.filter(({ text }) => text === screen.pointed);
  const notices = pointed.length ? pointed : view.notices.filter(isAboutFew);
  const unused = pointed.length ? new Set() : unusedRows(view);
  return new Set(notices.flatMap(({ keys }) => keys).filter((key) => !unused.has(key)));
}

// Those that the main plot shows as left out, by the user or by the analysis.
function unusedRows({ plots }) {
  const marks = plots[0]?.panels[0].marks ?? [];
  return new Set(
    marks.filter(({ role }) => role === "left-out" || role === "off-scale").flatMap(({ keys }) => keys.flat()),
  );
}

// Published parameters have met no check.
const allClear = ({ kind }) => (kind === "published" ? "No warnings." : "Sound: no check casts doubt on this fit.");

export function noticesCard(own) {
  const [warnings, notes] = [false, true].map((note) => own.view.notices.filter((notice) => notice.note === note));
  return h(
    "section.card.notices#notices",
    { "aria-label": "Warnings", "aria-busy": own.fit.pending, "data-trust": own.view.trust },
    warnings.length > 0 && h("div.message", h("p", h("b", TRUST[own.view.trust]))),
    warnings.length
      ? h(
          "div",
          warnings.map((notice) => entry(own, notice)),
        )
      : h("div.message.fine", icon("check"), h("p", allClear(own.lot))),
    notes.length > 0 &&
      fold(
        `${counted(notes.length, "note")} on what was assumed or done`,
        { open: !warnings.length },
        notes.map((notice) => entry(own, notice)),
      ),
  );
}

function entry(own, notice) {
  const { lot, form, screen } = own;
  const { keys, rows } = notice;
  const out = leftOutOf(lot);
  const which = rows.length === 1 ? `row ${rows[0]}` : `these ${counted(rows.length, "row")}`;
  const gone = keys.every((key) => out.has(key));
  const unused = unusedRows(own.view);
  const advised = notice.asks.some(({ option }) => option === "exclude");
  const doubtful = advised && isAboutFew(notice) && !keys.every((key) => unused.has(key));
  const actions = [
    keys.length > 0 &&
      (gone || doubtful) &&
      button(`${gone ? "Take back" : "Leave out"} ${which}`, () => toggleRows(lot, keys), { class: "small" }),
    ...answersTo(
      notice.asks.filter(({ option }) => option !== "exclude"),
      form,
    ),
    keys.length > 0 && button(`Show ${which} in the table`, () => showRows(own, notice), { class: "small quiet" }),
  ].filter(Boolean);
  const point = (text) => keys.length > 0 && (() => set(screen, { pointed: text }));
  const props = { key: notice.code, onpointerenter: point(notice.text), onpointerleave: point(null) };
  return h(
    "div",
    props,
    message(notice.note ? "note" : "warning", notice.text, actions.length > 0 && h("div.answers", actions)),
  );
}
