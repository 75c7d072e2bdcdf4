// Planning a test: the planner finds a plan, and a study checks any plan by simulating it.

import { chooseFile, control } from "../controls.js";
import { h } from "../dom.js";
import { add, withOptions } from "../lots.js";
import {
  button,
  counted,
  fold,
  iconButton,
  labelled,
  message,
  noticeLine,
  number,
  progressBar,
  textField,
} from "../parts.js";
import { plotFrame } from "../plot/frame.js";
import { Job, ask } from "../requests.js";
import { complain, go, set, state } from "../state.js";
import { chosenMaterial, keepPlan, materialField } from "./plan-state.js";
import { finder } from "./planner.js";

export { keepPlan };

const run = { job: null, error: null };
// A plan that is typed in has no file to read.
const OF_A_FILE = ["column", "unit", "ignore", "decimal", "encoding", "pixel_size", "temperature", "barrel_diameter"];

// A corrected fit takes seconds, so a found plan is checked on fewer runs than usual.
const CHECKING_RUNS = "20";

function request() {
  const { file, settings, options } = state.plan;
  return { ...chosenMaterial(), file, settings, options };
}

async function study() {
  const asked = request();
  set(run, { job: new Job(), error: null });
  await run.job.run("study", asked).then(
    (reply) => keepPlan({ finding: { ...reply, asked: JSON.stringify(asked) } }),
    (error) => (run.error = error),
  );
  set(run, { job: null });
}

function checkFound(file, planned) {
  const errors = Object.entries(state.plan.finder ?? {}).filter(([name]) => name.startsWith("u_"));
  keepPlan({ file, options: { ...Object.fromEntries(errors), ...planned, draws: CHECKING_RUNS } });
}

export function planPage() {
  const checking = (state.plan.mode ?? (state.plan.file && "check")) === "check";
  const { pending, stage, form } = checking ? checker() : finder(checkFound);
  const mode = (label, own) =>
    button(label, () => keepPlan({ mode: own }), { "aria-pressed": checking === (own === "check") });
  const about = checking
    ? "Try a plan for a capillary rheometer on a simulated melt, before you spend a day on it."
    : "Find the fillings of a capillary rheometer that tell the most, and take their run sheet to the lab.";
  return h(
    "main.bench.whole.plan",
    { key: checking ? "check" : "find", "aria-busy": pending },
    h("header.top", h("h1", { tabindex: -1 }, "Plan a test"), h("div.about", h("p", about))),
    h(
      "div.stage",
      h("div.tabs", { role: "group", "aria-label": "Task" }, mode("Find a plan", "find"), mode("Check a plan", "check")),
      stage,
    ),
    h("aside.side", { "aria-label": "The plan" }, form),
  );
}

function checker() {
  const { data, error, pending } = ask("expected", "expected", request());
  const remark =
    data &&
    `${counted(data.count, "reading")}, from ${number(data.pressures[0], 3)} to ${number(data.pressures[1], 3)} ${data.pressures[2]}.`;
  const plot = data
    ? h(
        "section.card.plotted",
        plotFrame(data.plot, { key: "plan", remark, tabs: h("h2", "What the sensor would read") }),
      )
    : h("section.card.plotted.empty", error ? message("warning", error.text) : h("p", "Simulating…"));
  const card = h(
    "section.card.study#study",
    outcome(Boolean(data) && !pending),
    h("div.said", data?.notices.filter(({ note }) => !note).map(noticeLine)),
  );
  return { pending, stage: [plot, card], form: form(data) };
}

function form(expected) {
  const { plan: offer } = state.setup;
  const { file, settings = {}, options = {} } = state.plan;
  const setting = ({ name, label, unit, usual }) =>
    labelled(
      label,
      textField(
        settings[name] || expected?.usual[name] || usual,
        (text) => keepPlan({ settings: withOptions(settings, { [name]: text }) }),
        { unit, name },
      ),
    );
  const field = (help) => (option) =>
    control(
      option,
      options[option.name] ?? option.usual,
      (value) => keepPlan({ options: withOptions(options, { [option.name]: value }) }),
      { help },
    );
  const upload = (chosen) =>
    add({ file: chosen, as: "plan" }).then(({ plan, lot }) => {
      if (plan) keepPlan({ file: plan });
      else if (lot) go(`lot/${lot.id}`);
    }, complain);
  return h(
    "section.card.settings",
    h("h2", "The plan"),
    materialField("Material"),
    file
      ? h(
          "div.pair.file",
          h("p", h("small", "Settings from"), file.name),
          iconButton("close", "Type the plan instead", () => keepPlan({ file: null })),
        )
      : h(
          "div.typed",
          offer.settings.map(setting),
          h(
            "small",
            "Every combination is measured. Put semicolons between values, or ",
            button("take a plan from a file", () => chooseFile(upload), { class: "link" }),
            ".",
          ),
        ),
    h("div.state", offer.options.filter(({ usual }) => usual).map(field(false))),
    fold(
      "More options",
      {},
      offer.options
        .filter(({ usual, name }) => !usual && (file || name in options || !OF_A_FILE.includes(name)))
        .map(field(true)),
    ),
  );
}

const percent = (share) => (share === null ? "–" : `${number(100 * share, 2)} %`);

function outcome(possible) {
  const { job, error } = run;
  const { finding } = state.plan;
  const current = finding?.asked === JSON.stringify(request()) && finding;
  const { done = 0, total = 0 } = job?.progress ?? {};
  let text = "The plan is simulated and analysed many times over, and each fit is held against the truth.";
  if (error) text = error.stopped ? "The study was stopped." : error.text;
  if (job) text = total ? `Run ${done.toLocaleString("en")} of ${total.toLocaleString("en")}` : "Starting…";
  return [
    h(
      "div.heading",
      h("h2", "How accurate would it be?"),
      job
        ? button(job.stopping ? "Stopping…" : "Stop", () => job.stop())
        : button("Study this plan", study, { class: "primary", disabled: !possible }),
    ),
    h(
      "div",
      { role: "status" },
      current && !job && !error
        ? findings(current.study)
        : h("div.running", h("p", text), job && progressBar(job.progress ?? {})),
    ),
  ];
}

const methodTitle = (name) => state.setup.titles[name] ?? `${name} fit`;

function findings({ draws, methods }) {
  const entries = Object.entries(methods);
  const sound = entries.filter(([, own]) => own.median_worst_error !== null);
  if (!sound.length)
    return message("warning", "None of the simulated runs could be fitted. Add shear rates, or lower the noise.");
  const [best, { median_worst_error: median, worst_error_p95: worst }] = sound.reduce((a, b) =>
    b[1].median_worst_error < a[1].median_worst_error ? b : a,
  );
  const longest = Math.max(...sound.map(([, own]) => own.worst_error_p95));
  const bar = (own) =>
    own.median_worst_error !== null &&
    h("div.spread", {
      vars: {
        low: own.worst_error_p05 / longest,
        middle: own.median_worst_error / longest,
        high: own.worst_error_p95 / longest,
      },
    });
  const row = ([name, own]) =>
    h(
      "tr",
      h("th", { scope: "row" }, methodTitle(name)),
      h("td", h("b", percent(own.median_worst_error))),
      h("td.bar", bar(own)),
      h("td", `${percent(own.worst_error_p05)} to ${percent(own.worst_error_p95)}`),
      h("td", percent(own.coverage_95)),
      h("td", own.failed),
    );
  const heads = [
    h("th", "Method"),
    h("th", "Worst error"),
    h("th.bar"),
    h("th", "In 9 runs of 10"),
    h("th", "95 % band holds"),
    h("th", "Failed"),
  ];
  return [
    h(
      "p.verdict-text",
      "Over the plan's whole range, the ",
      methodTitle(best),
      " typically misses the true viscosity by at most ",
      h("b", percent(median)),
      `. One run in 20 is worse than ${percent(worst)}. From ${counted(draws, "simulated run")}.`,
    ),
    h("div.scroller", h("table", h("thead", h("tr", heads)), h("tbody", entries.map(row)))),
  ];
}
