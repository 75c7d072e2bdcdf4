// A control for any option, and the questions that a remedy puts.

import { h } from "./dom.js";
import { add, findLot, hasReadings, pairName, pairValue, setOptions, withPair } from "./lots.js";
import { severalControl } from "./lot/joining.js";
import { button, checkbox, labelled, select, textField, unitText, withUnit } from "./parts.js";
import { complain, state } from "./state.js";

// "0.100+-0.002mm" as "0.100 ± 0.002 mm".
const spaced = (text) =>
  text
    .replace(/\s*\+-\s*/, " ± ")
    .replace(/^([-\d.,±\s]*\d)(?![eE][-+\d])([A-Za-z%])/, "$1 $2")
    .replace(/ C$/, " °C");
// How a model, a method or a parameter is printed.
export const titleOf = (name) => state.setup.titles[name] ?? name.replaceAll("_", " ");
// Only some options name things of ours. Any other value is the id of a lot, or the user's text.
const valueText = (option, value) => (option.naming ? titleOf(value) : (findLot(value)?.work.name ?? value));

// An option with its value, as in "Fix: τ* = 3e4".
export function settingText(option, value) {
  if (value === true) return option.label;
  if (option.kind === "value" || option.kind === "uncertain") return `${option.label}: ${unitText(spaced(value))}`;
  const subject = (own) => (option.naming ? titleOf(own) : own.replaceAll("_", " "));
  const text = (own) =>
    option.kind === "pairs" ? own.replace(/^\w+(?==)/, subject).replace("=", " = ") : valueText(option, own);
  return `${option.label}: ${[value].flat().map(text).join(", ")}`;
}

const example = (option) => (/^[A-Z[]/.test(option.example) ? "" : spaced(option.example));

export function chooseFile(take) {
  Object.assign(document.createElement("input"), {
    type: "file",
    onchange: (event) => take(event.target.files[0]),
  }).click();
}

// A second file is another lot, or a published set.
function sourceControl(option, value, change, except) {
  const gives = (lot) => state.setup.analyses[lot.work.analysis]?.gives.includes(option.quantity);
  const lots = state.lots.filter(
    (lot) => lot.id !== except && lot.kind !== "published" && (gives(lot) || lot.id === value),
  );
  const choices = [
    ["", "None"],
    ...lots.map((lot) => [lot.id, lot.work.name]),
    ...option.sets.map(([name, title]) => [name, `${title} (published)`]),
  ];
  if (value && !choices.some(([own]) => own === value)) choices.push([value, "A file that is not here"]);
  const upload = (file) => add({ file }).then(({ lot }) => lot && change(lot.id), complain);
  return h(
    "div.pair",
    labelled(option.label, select(choices, value, change)),
    button("Add a file…", () => chooseFile(upload)),
  );
}

// `change` gets the value as the server takes it: a text, a list of texts, or a flag.
export function control(option, value, change, { help = true, except = null } = {}) {
  const explanation = help && option.help !== `${option.label}.` && option.help;
  if (option.kind === "flag")
    return h("div.field", checkbox(option.label, value, change), explanation && h("small", explanation));
  if (option.several) return severalControl(option, value, change, except);
  if (option.kind === "source") return sourceControl(option, value, change, except);
  // A text's choices are only the usual ones: a melt may also be a filled grade.
  if (option.choices.length && option.kind === "text") {
    const list = `choices-${option.name}`;
    const usual = h("datalist", { id: list }, option.choices.map((own) => h("option", { value: own })));
    return labelled(option.label, [textField(value, change, { list, placeholder: "Not set" }), usual], explanation);
  }
  if (option.choices.length)
    return labelled(
      option.label,
      select(
        [
          ["", "Not set"],
          ...[...new Set([...option.choices, value].filter(Boolean))].map((own) => [own, valueText(option, own)]),
        ],
        value,
        change,
      ),
      explanation,
    );
  // A bare number is in the unit of the example that its field shows.
  const unit = option.kind === "value" && /^[\d.]+ (\S+)$/.exec(example(option))?.[1];
  const report = (text) =>
    change(
      option.repeatable
        ? text
            .split(";")
            .map((part) => part.trim())
            .filter(Boolean)
        : withUnit(text, unit),
    );
  const placeholder = option.usual ?? (example(option) && `e.g. ${example(option)}`);
  return labelled(option.label, textField([value ?? []].flat().join("; "), report, { placeholder }), explanation);
}

// The library writes what is to be filled in as a word in capitals.
const isPlaceholder = (text) => /^([A-Z]{5,}|NAME|UNIT|FILE|TEXT)$/.test(text);
const quantityLabel = (name) => state.setup.quantities.find(([own]) => own === name)?.[1] ?? name.replaceAll("_", " ");
const unquoted = (text) => text.replace(/^(['"])(.*)\1$/, "$2");

// The control that one option of a remedy calls for: a button where the value is known, and a field where it is not.
// `form` has the `options` that exist, their `values`, `set(changes)`, and for a file its `columns`.
function answerTo({ option: name, value }, form) {
  const option = form.options.find((own) => own.name === name);
  if (!option) return null;
  const current = form.values[name];
  const put = (own) => form.set({ [name]: own });
  const press = (label, own) => button(label, () => put(own), { class: "small" });
  if (option.kind === "pairs") return pairAnswer(option, unquoted(value), form, press);
  if (option.kind === "flag") return press(current ? `Switch off “${option.label}”` : option.label, !current);
  if (value && option.kind === "texts" && !isPlaceholder(value))
    return press(`${option.label}: ${valueText(option, unquoted(value))}`, [
      ...new Set([...(name === "model" ? [] : (current ?? [])), unquoted(value)]),
    ]);
  if (value && !option.question && (option.kind === "choice" || option.kind === "text") && !isPlaceholder(value))
    return press(`${option.label}: ${valueText(option, unquoted(value))}`, unquoted(value));
  // Models and parameters have controls of their own, in which no name is typed.
  if (option.kind === "texts" && (!current || option.naming)) return null;
  return control(option, current, put, { help: form.help ?? false, except: form.except });
}

function pairAnswer(option, value, form, press) {
  const [subject, given] = [pairName(value), unquoted(value.replace(/^[^=]*=/, ""))];
  const current = form.values[option.name];
  const put = (name, own) => form.set({ [option.name]: withPair(current, name, own) });
  const what = option.naming ? titleOf(subject) : quantityLabel(subject);
  if (option.name === "column" && isPlaceholder(subject) && given.startsWith("#")) {
    const quantities = [["", "Choose a quantity"], ...state.setup.quantities];
    return labelled(
      `What does column ${given.slice(1)} hold?`,
      select(quantities, "", (name) => put(name, given)),
    );
  }
  if (!subject || isPlaceholder(subject)) {
    return current && !option.naming && control(option, current, (own) => form.set({ [option.name]: own }), { help: false });
  }
  if (!isPlaceholder(given)) {
    const label =
      option.name === "column" ? `Take “${given}” as the ${what}` : `${option.label}: ${what} = ${given}`;
    return press(label, withPair(current, subject, given));
  }
  if (option.name === "column") {
    const unused = (form.columns ?? []).filter(({ quantity }) => !quantity).map(({ header }) => [header, header]);
    const choose = (header) =>
      form.set({
        column: withPair(current, subject, header),
        ignore: form.values.ignore?.filter((own) => own !== header),
      });
    return (
      unused.length > 0 &&
      labelled(`Which column holds the ${what}?`, select([["", "Choose a column"], ...unused], "", choose))
    );
  }
  const usual = option.name === "unit" && state.setup.units[subject];
  const label = option.name === "unit" ? `In which unit is the ${what}?` : `${option.label}: ${what}`;
  return labelled(
    label,
    textField(pairValue(current, subject), (own) => put(subject, own), { placeholder: usual && `e.g. ${usual}` }),
  );
}

export function answersTo(asks = [], form) {
  // A field is asked for once, whatever examples go with it.
  const isField = (ask) =>
    !["pairs", "texts", "text", "choice"].includes(form.options.find(({ name }) => name === ask.option)?.kind);
  const distinct = new Map(asks.map((ask) => [isField(ask) ? ask.option : `${ask.option} ${ask.value}`, ask]));
  const answers = [...distinct].map(([key, ask]) => [key, answerTo(ask, form)]).filter(([, answer]) => answer);
  return answers.map(([key, answer]) => ({ ...answer, props: { ...answer.props, key } }));
}

// The form of a lot's own options. A saved result has none.
export function formOf(lot, columns = []) {
  const { analyses, reading, fitting } = state.setup;
  const options = hasReadings(lot) ? [...(analyses[lot.work.analysis]?.options ?? []), ...fitting, ...reading] : [];
  return {
    options,
    values: lot.work.options ?? {},
    set: (changes) => setOptions(lot, changes),
    columns,
    except: lot.id,
  };
}
