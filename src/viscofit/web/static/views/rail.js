// The list of lots, and the ways to the other views.

import { confirm } from "../dialogs.js";
import { h } from "../dom.js";
import { gradeOf, removeAll } from "../lots.js";
import { button, counted, icon } from "../parts.js";
import { call } from "../requests.js";
import { complain, set, state } from "../state.js";

const KINDS = { saved: "Saved", published: "Published", example: "Example" };

function link(path, props, ...content) {
  return h(
    "a",
    { href: `#/${path}`, "aria-current": location.hash === `#/${path}` ? "page" : null, ...props },
    content,
  );
}

// Up to this many lots are one plain list.
const FEW = 8;
const search = { text: "" };

// Its grade; or else its name without the number or date at its end.
const groupOf = (lot) => gradeOf(lot) || (lot.work.name ?? "").replace(/[\d\s_.()-]+$/, "") || "Others";

function list(lots) {
  const wanted = search.text.toLowerCase().split(/\s+/);
  const matches = ({ file, work }) => {
    const text = [work.name, file, work.date, work.model].join(" ").toLowerCase();
    return wanted.every((word) => text.includes(word));
  };
  if (lots.length <= FEW) return lots.map((lot) => entry(lot));
  const grades = new Map();
  for (const lot of lots) grades.set(groupOf(lot), [...(grades.get(groupOf(lot)) ?? []), lot]);
  return [...grades].flatMap(([grade, own]) => {
    const shown = own.toReversed().filter(matches).map((lot) => entry(lot, own.length > 1 ? grade : ""));
    const heading = h("li.grade", { key: `grade ${grade}`, title: grade }, h("span", grade), shown.length);
    return own.length > 1 && shown.length ? [heading, ...shown] : shown;
  });
}

// A name does not repeat the heading above it. One that is still too long loses its start, since lots differ at the end.
function entry({ id, kind, file, work }, heading = "") {
  const name = (work.name?.startsWith(heading) && work.name.slice(heading.length).replace(/^[\s_-]+/, "")) || work.name;
  const facts = [KINDS[kind], work.date, work.model].filter(Boolean).join(" · ");
  const line = work.waits ? "Needs an answer" : facts || file;
  const sign = work.waits
    ? icon("question")
    : work.warnings > 0 && [
        icon("warning"),
        work.warnings,
        h("span.unseen", work.warnings > 1 ? " warnings" : " warning"),
      ];
  return h(
    "li",
    { key: id },
    link(
      `lot/${id}`,
      { title: `${work.name} (${file})` },
      h("span.label", h("b", h("bdi", name)), h("small", line)),
      sign && h("span.sign", sign),
    ),
  );
}

export function rail() {
  const { lots, setup, adding } = state;
  const text = `${counted(lots.length, "lot")}, the plan and the settings that carry over are deleted from ${setup.folder}. Your own files stay as they are.`;
  return h(
    "nav.rail",
    { "aria-label": "Lots and tools" },
    h("p.brand", h("img", { src: "/static/icon.svg", alt: "", width: 26, height: 26 }), "viscofit"),
    link("new", { class: "add" }, icon("add"), adding ? "Reading…" : "Add data"),
    lots.length > FEW &&
      h("input.search", {
        type: "search",
        placeholder: `Search ${counted(lots.length, "lot")}`,
        "aria-label": "Search the lots",
        value: search.text,
        oninput: (event) => set(search, { text: event.target.value }),
      }),
    h("div.lots", lots.length > 0 && h("h2", "Your lots"), h("ul#lots", list(lots))),
    h(
      "ul.places",
      h("li", link("compare", {}, icon("compare"), "Compare lots")),
      h("li", link("published", {}, icon("book"), "Published materials")),
      h("li", link("plan", {}, icon("plan"), "Plan a test")),
    ),
    h(
      "footer",
      h("span", { title: setup.folder }, "Your work is kept on this computer."),
      button("Delete all work", () => confirm("Delete all work?", text, "Delete everything", removeAll), {
        class: "link",
      }),
      setup.can_quit &&
        button("Quit viscofit", () => call("POST", "quit").then(() => set(state, { ended: true }), complain), {
          class: "link",
        }),
    ),
  );
}
