"use strict";

/**
 * @typedef {"infeasible" | "duplicate" | "subsumed" | "kept" | "waived" | "excluded"} Status
 * @typedef {Record<Status | "labels" | "undecided", number>} Counts
 * @typedef {{covered: number, total: number}} Fraction
 * @typedef {{counts: Counts, coverage: {raw: Fraction, feasible: Fraction, kept: Fraction} | null}} Totals
 * @typedef {[id: string, file: number, line: number, criterion: string, status: Status, objective: string,
 *            related: number[], reason: string, covered: boolean | null, inFunction: string,
 *            witness: string | null]} Label
 * @typedef {{kind: string, label: number, message: string, remark: string, proof: number[]}} Finding
 * @typedef {{label: number, message: string, objectives: number}} Task
 * @typedef {{labels: number[], formula: string, conditions: string[], note: string,
 *            rows: [values: string, outcome: boolean, status: string, remark: string][]}} Decision
 * @typedef {{project: string, assumptions: string[], caveats: string[], criteria: (Totals & {name: string})[],
 *            files: (Totals & {path: string, lines: string[]})[], labels: Label[], headline: [string, string | null] | null,
 *            findings: Finding[], tasks: Task[], decisions: Decision[]}} Data
 */

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {Data} */
const data = JSON.parse(byId("data").textContent ?? "");
/** @type {Record<Status, string>} */
const SIGNS = { infeasible: "✕", duplicate: "=", subsumed: "⊂", kept: "●", waived: "~", excluded: "–" };
const STATUSES = /** @type {Status[]} */ (Object.keys(SIGNS)).filter((s) => data.criteria.some((c) => c.counts[s]));
const MEASURED = data.criteria.some((criterion) => criterion.coverage);
/** Only this many lines are drawn at once, which keeps a file of any size quick. */
const PAGE_LINES = 400;
/** Lists on the first page start with this many rows. */
const FIRST_ROWS = 8;
const filter = { status: "", criterion: "", coverage: "", text: "" };
const sorting = { column: 0, descending: false };

/**
 * Children that are strings become text nodes, so users' text is never read as markup.
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...children);
  return made;
}

/** @param {string} text @param {() => void} action */
function button(text, action) {
  const made = element("button", { type: "button" }, text);
  made.addEventListener("click", action);
  return made;
}

const badge = (/** @type {Status} */ status) => element("span", { class: `badge ${status}` }, `${SIGNS[status]} ${status}`);
/** It rounds down, as in the terminal. Nothing of nothing is no percentage, and sorts first. */
const share = (/** @type {Fraction} */ { covered, total }) => (total ? Math.floor((1000 * covered) / total) / 10 : -1);
const percent = (/** @type {number} */ value) => (value < 0 ? "n/a" : `${value.toFixed(1)}%`);
const pruned = (/** @type {Counts} */ c) => share({ covered: c.infeasible + c.duplicate + c.subsumed, total: c.labels });
const isFeasible = (/** @type {Label} */ label) => ["kept", "duplicate", "subsumed"].includes(label[4]);
const isOpen = (/** @type {Label} */ label) => isFeasible(label) && label[8] === false;
/** The labels where work starts, in source order: those of the tasks, or without coverage those of dead code. */
const GAPS = (MEASURED ? data.tasks : data.findings.filter(({ kind }) => kind === "dead-code")).map(({ label }) => label);
GAPS.sort((a, b) => a - b);
/** By the first of its labels that is still to cover. */
const DECISIONS = new Map(data.decisions.map((each) => [each.labels.find((label) => isOpen(data.labels[label])), each]));

/** @param {string} tag @param {(Node | string)[]} cells */
const row = (tag, ...cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));

/** @param {number} index */
function placeLink(index) {
  const [, file, line] = data.labels[index];
  return element("a", { href: `#label-${index}` }, `${data.files[file].path}:${line}`);
}

/**
 * The stretches between backticks become code.
 * @param {string} message
 */
const prose = (message) => element("span", {}, ...message.split("`").map((part, at) => (at % 2 ? element("code", {}, part) : part)));

/**
 * A table of which only the first rows are drawn until the reader asks for more.
 * @template T
 * @param {string[]} headings
 * @param {T[]} items
 * @param {(item: T) => (Node | string)[]} cells
 */
function listing(headings, items, cells) {
  const body = element("tbody", {});
  const grow = (/** @type {number} */ count) => {
    body.append(...items.slice(body.children.length, body.children.length + count).map((item) => row("td", ...cells(item))));
    more.hidden = body.children.length === items.length;
    more.textContent = `${items.length - body.children.length} more`;
  };
  const more = button("", () => grow(PAGE_LINES));
  grow(FIRST_ROWS);
  return element("div", {}, element("table", { class: "list" }, element("thead", {}, row("th", ...headings)), body), more);
}

function findings() {
  const table = (/** @type {Finding[]} */ own) =>
    listing(["place", "finding", "where"], own, ({ label, message, remark }) => [placeLink(label), prose(message), remark]);
  return [...new Set(data.findings.map(({ kind }) => kind))].flatMap((kind) => {
    const own = data.findings.filter((finding) => finding.kind === kind);
    if (kind === "dead-code") return [element("h2", {}, `Dead code (${own.length})`), table(own)];
    return [element("details", {}, element("summary", {}, `${kind} (${own.length})`), table(own))];
  });
}

function largestGaps() {
  const cells = (/** @type {Task} */ task) => [placeLink(task.label), data.labels[task.label][9], prose(task.message), String(task.objectives)];
  return data.tasks.length ? [element("h2", {}, "Largest gaps"), listing(["place", "function", "missing", "objectives"], data.tasks, cells)] : [];
}

/**
 * Of one file or, with -1, of all. Those with most to do come first.
 * @param {number} file
 */
function functionTable(file) {
  /** @type {Map<string, {first: number, dead: number} & Fraction>} */
  const functions = new Map();
  data.labels.forEach((label, index) => {
    if (file >= 0 && label[1] !== file) return;
    const key = `${label[1]} ${label[9]}`;
    const own = functions.get(key) ?? { first: index, dead: 0, covered: 0, total: 0 };
    own.dead += Number(label[4] === "infeasible");
    own.total += Number(isFeasible(label));
    own.covered += Number(isFeasible(label) && label[8] === true);
    functions.set(key, own);
  });
  const sorted = [...functions.values()].sort((a, b) => b.total - b.covered - (a.total - a.covered));
  const headings = ["place", "function", "infeasible", "feasible", ...(MEASURED ? ["to cover", "covered"] : [])];
  return listing(headings, sorted, (own) => {
    const coverage = MEASURED ? [String(own.total - own.covered), percent(share(own))] : [];
    return [placeLink(own.first), data.labels[own.first][9], String(own.dead), String(own.total), ...coverage];
  });
}

/**
 * Goes to the gap after, or before, the label or the file that is shown.
 * @param {1 | -1} step
 */
function jumpToGap(step) {
  const [kind, number] = location.hash.slice(1).split("-");
  const startOfFile = () => data.labels.findIndex((label) => label[1] === Number(number)) - 0.5;
  const here = kind === "label" ? Number(number) : kind === "file" ? startOfFile() : -1;
  const order = step > 0 ? GAPS : [...GAPS].reverse();
  const next = order.find((gap) => (gap - here) * step > 0) ?? order[0];
  if (next === undefined) return;
  location.hash = `label-${next}`;
}

/**
 * The colour and the sign of a line's gutter.
 * @param {Label[]} labels
 */
function gutter(labels) {
  const open = labels.filter(isOpen).length;
  const covered = labels.filter((label) => isFeasible(label) && label[8]).length;
  if (open) return covered ? ["partly", "◐"] : ["missed", "○"];
  if (covered) return ["hit", "✓"];
  return labels.some((label) => label[4] === "infeasible") ? ["dead", "✕"] : ["", ""];
}

function chart() {
  const rows = data.criteria.flatMap(({ name, counts, coverage }) => {
    const parts = STATUSES.filter((status) => counts[status]).map((status) => {
      const attributes = { class: status, style: `flex: ${counts[status]} 1 0`, title: `${counts[status]} ${status}` };
      return element("span", attributes, `${SIGNS[status]} ${counts[status]}`);
    });
    const words = STATUSES.map((status) => `${counts[status]} ${status}`).join(", ");
    const covered = coverage ? `, ${percent(share(coverage.feasible))} covered` : "";
    const bar = element("div", { class: "bar", role: "img", "aria-label": words }, ...parts);
    return [element("b", {}, name), bar, element("span", {}, `${counts.labels} labels, ${percent(pruned(counts))} pruned${covered}`)];
  });
  return [element("div", { class: "chart" }, ...rows), element("div", { class: "legend" }, ...STATUSES.map(badge))];
}

function fileTable() {
  /** @type {[string, (totals: Totals) => number][]} */
  const columns = [["labels", (totals) => totals.counts.labels]];
  STATUSES.forEach((status) => columns.push([status, (totals) => totals.counts[status]]));
  columns.push(["undecided", (totals) => totals.counts.undecided], ["pruned %", (totals) => pruned(totals.counts)]);
  for (const way of MEASURED ? /** @type {const} */ (["feasible", "kept"]) : []) {
    columns.push([`${way} covered %`, (totals) => (totals.coverage ? share(totals.coverage[way]) : 0)]);
  }
  // The files come in order of their paths, so the index sorts by path.
  const rows = data.files.map((file, index) => [index, ...columns.map(([, value]) => value(file))]);
  rows.sort((a, b) => (a[sorting.column] - b[sorting.column]) * (sorting.descending ? -1 : 1));
  const headings = ["file", ...columns.map(([name]) => name)].map((name, column) => {
    const order = column !== sorting.column ? "none" : sorting.descending ? "descending" : "ascending";
    const sort = () => {
      Object.assign(sorting, { column, descending: column === sorting.column ? !sorting.descending : column > 0 });
      show();
      /** @type {HTMLElement} */ (document.querySelectorAll("th button")[column]).focus();
    };
    return element("th", { scope: "col", "aria-sort": order }, button(name, sort));
  });
  const body = element("tbody", {});
  for (const [index, ...cells] of rows) {
    const link = element("a", { href: `#file-${index}` }, data.files[index].path);
    body.append(row("td", link, ...cells.map((cell, at) => (columns[at][0].endsWith("%") ? percent(cell) : String(cell)))));
  }
  return element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body);
}

function overview() {
  const caveats = listing(["what the result lacks"], data.caveats, (caveat) => [caveat]);
  const notes = data.caveats.length ? [element("h2", {}, "Caveats"), caveats] : [];
  const headline = data.headline ? [element("p", { class: "headline" }, data.headline[0]), prose(data.headline[1] ?? "")] : [];
  const tables = [element("h2", {}, "Files"), fileTable(), element("h2", {}, "Functions"), functionTable(-1)];
  return [...headline, ...notes, ...findings(), ...largestGaps(), element("h2", {}, "Criteria"), ...chart(), ...tables];
}

/** @param {number} index */
function labelItem(index) {
  const [id, , , criterion, status, objective, related, reason, covered, , witness] = data.labels[index];
  const item = element("li", { id: `label-${index}`, tabindex: "-1" }, badge(status), element("b", {}, criterion));
  item.append(element("code", {}, objective));
  if (covered !== null && status !== "infeasible") item.append(element("span", { class: "outcome" }, covered ? "✓ covered" : "○ not covered"));
  item.className = isOpen(data.labels[index]) ? "missed" : covered ? "hit" : "";
  const finding = data.findings.find(({ label }) => label === index);
  const proof = finding?.proof.length ? `; see line ${finding.proof.join(", ")}` : "";
  if (finding) item.append(element("b", {}, `${finding.kind}:`), prose(`${finding.message}${proof}`));
  const lead = status === "subsumed" ? "covered whenever" : related.length > 1 ? "same as either" : "same as";
  const why = status === "infeasible" ? `no run covers it: lclean explain ${id}` : related.length ? lead : reason;
  item.append(element("span", { class: "faint" }, why));
  for (const other of related) {
    item.append(element("a", { href: `#label-${other}` }, `line ${data.labels[other][2]}: ${data.labels[other][5]}`));
  }
  if (witness) item.append(element("span", {}, witness));
  return item;
}

/**
 * The tables of the incomplete decisions whose first open label is among these.
 * @param {number[]} labels
 */
function decisionTables(labels) {
  return labels.flatMap((label) => DECISIONS.get(label) ?? []).map(({ formula, conditions, rows, note }) => {
    const names = conditions.map((_, at) => `C${at + 1}`);
    const legend = conditions.map((text, at) => element("div", {}, `${names[at]}: `, element("code", {}, text)));
    const body = rows.map(([values, outcome, status, remark]) => {
      const made = row("td", ...values, String(outcome), remark);
      made.className = status;
      return made;
    });
    const table = element("table", {}, element("thead", {}, row("th", ...names, "outcome", "")), element("tbody", {}, ...body));
    return element("div", { class: "labels decision" }, element("b", {}, formula), ...legend, table, note);
  });
}

/** @param {Label} label */
function passes([id, , , criterion, status, objective, , , covered]) {
  const agrees = (/** @type {string} */ wanted, /** @type {string} */ own) => !wanted || wanted === own;
  const coverage = covered ? "covered" : "not covered";
  const hasText = id === filter.text || objective.includes(filter.text);
  return agrees(filter.status, status) && agrees(filter.criterion, criterion) && agrees(filter.coverage, coverage) && hasText;
}

/** @param {() => void} changed */
function filterControls(changed) {
  const choices = { status: STATUSES, criterion: data.criteria.map(({ name }) => name), coverage: ["covered", "not covered"] };
  const keys = /** @type {const} */ (["status", "criterion", "coverage", "text"]).filter((key) => MEASURED || key !== "coverage");
  return keys.map((key) => {
    const options = key === "text" ? [] : ["", ...choices[key]].map((value) => element("option", { value }, value || "any"));
    const control = /** @type {HTMLInputElement} */ (element(key === "text" ? "input" : "select", { name: key }, ...options));
    control.value = filter[key];
    control.addEventListener("input", () => {
      filter[key] = control.value;
      changed();
    });
    return element("label", {}, `${key} `, control);
  });
}

/**
 * With a filter, only the lines of matching labels are shown.
 * @param {number} file
 * @param {number} aroundLine
 */
function sourceView(file, aroundLine) {
  const { path, lines } = data.files[file];
  const [code, position] = [element("div", {}), element("span", { class: "faint", role: "status" })];
  let first = Math.max(0, aroundLine - PAGE_LINES / 4);
  const draw = (/** @type {number} */ step) => {
    /** @type {Map<number, number[]>} */
    const byLine = new Map();
    data.labels.forEach((label, index) => {
      if (label[1] === file && passes(label)) byLine.set(label[2], [...(byLine.get(label[2]) ?? []), index]);
    });
    const isFiltered = Object.values(filter).some(Boolean) || !lines.length;
    const numbers = isFiltered ? [...byLine.keys()] : lines.map((_, index) => index + 1);
    if (first + step < numbers.length) first = Math.max(0, first + step);
    const shown = numbers.slice(first, first + PAGE_LINES);
    const rows = shown.flatMap((number) => {
      const labels = byLine.get(number) ?? [];
      const [state, sign] = gutter(labels.map((index) => data.labels[index]));
      const margin = element("span", {}, `${number} ${sign || " "}`);
      const line = element("div", { class: `code ${state}` }, margin, element("span", {}, lines[number - 1] ?? ""));
      if (!labels.length) return [line];
      const details = element("details", { class: "line" }, element("summary", {}, line));
      details.append(element("ul", { class: "labels" }, ...labels.map(labelItem)), ...decisionTables(labels));
      // Only what asks for attention is unfolded.
      details.toggleAttribute("open", isFiltered || number === aroundLine || labels.some((index) => GAPS.includes(index)));
      return [details];
    });
    code.replaceChildren(...rows);
    position.textContent = shown.length ? `lines ${shown[0]} to ${shown[shown.length - 1]} of ${lines.length}` : "no label matches";
    window.scrollTo(0, 0);
  };
  const paging = [button("Earlier", () => draw(-PAGE_LINES)), button("Later", () => draw(PAGE_LINES))];
  const jump = GAPS.length ? [button("Next gap (n)", () => jumpToGap(1))] : [];
  const form = element("form", {}, ...jump, ...filterControls(() => draw(-first)), ...(lines.length > PAGE_LINES / 4 ? paging : []), position);
  form.addEventListener("submit", (event) => event.preventDefault());
  draw(0);
  const functions = element("details", {}, element("summary", {}, "Functions"), functionTable(file));
  return [element("h2", {}, element("a", { href: "#" }, "All files"), ` / ${path}`), functions, form, code];
}

function show() {
  const [kind, number] = location.hash.slice(1).split("-");
  const label = kind === "label" ? data.labels[Number(number)] : undefined;
  const file = label ? label[1] : kind === "file" ? Number(number) : -1;
  if (label) Object.assign(filter, { status: "", criterion: "", coverage: "", text: "" });
  byId("view").replaceChildren(...(data.files[file] ? sourceView(file, label ? label[2] : 0) : overview()));
  if (label) document.getElementById(`label-${number}`)?.focus();
}

byId("project").textContent = data.project;
byId("assumptions").textContent = `Assuming: ${data.assumptions.join(", ")}.`;
window.addEventListener("hashchange", show);
window.addEventListener("keydown", ({ key, target, ctrlKey, metaKey, altKey }) => {
  const isTyping = target instanceof HTMLInputElement || target instanceof HTMLSelectElement;
  if (!isTyping && !ctrlKey && !metaKey && !altKey && (key === "n" || key === "p")) jumpToGap(key === "n" ? 1 : -1);
});
show();
