"use strict";

/**
 * @typedef {"infeasible" | "duplicate" | "subsumed" | "kept" | "waived" | "excluded"} Status
 * @typedef {Record<Status | "labels" | "undecided", number>} Counts
 * @typedef {{covered: number, total: number}} Fraction
 * @typedef {{counts: Counts, coverage: {raw: Fraction, feasible: Fraction, kept: Fraction} | null}} Totals
 * @typedef {[id: string, file: number, line: number, criterion: string, status: Status, objective: string,
 *            related: number[], reason: string, covered: boolean | null]} Label
 * @typedef {{project: string, assumptions: string[], caveats: string[], criteria: (Totals & {name: string})[],
 *            files: (Totals & {path: string, lines: string[]})[], labels: Label[]}} Data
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
const share = (/** @type {Fraction} */ { covered, total }) => (total ? Math.floor((1000 * covered) / total) / 10 : 100);
const pruned = (/** @type {Counts} */ c) => share({ covered: c.infeasible + c.duplicate + c.subsumed, total: c.labels || 1 });

function chart() {
  const rows = data.criteria.flatMap(({ name, counts, coverage }) => {
    const parts = STATUSES.filter((status) => counts[status]).map((status) => {
      const attributes = { class: status, style: `flex: ${counts[status]} 1 0`, title: `${counts[status]} ${status}` };
      return element("span", attributes, `${SIGNS[status]} ${counts[status]}`);
    });
    const words = STATUSES.map((status) => `${counts[status]} ${status}`).join(", ");
    const covered = coverage ? `, ${share(coverage.kept)}% of kept covered` : "";
    const bar = element("div", { class: "bar", role: "img", "aria-label": words }, ...parts);
    return [element("b", {}, name), bar, element("span", {}, `${counts.labels} labels, ${pruned(counts)}% pruned${covered}`)];
  });
  return [element("div", { class: "chart" }, ...rows), element("div", { class: "legend" }, ...STATUSES.map(badge))];
}

function fileTable() {
  /** @type {[string, (totals: Totals) => number][]} */
  const columns = [["labels", (totals) => totals.counts.labels]];
  STATUSES.forEach((status) => columns.push([status, (totals) => totals.counts[status]]));
  columns.push(["undecided", (totals) => totals.counts.undecided], ["pruned %", (totals) => pruned(totals.counts)]);
  for (const way of MEASURED ? /** @type {const} */ (["raw", "feasible", "kept"]) : []) {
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
      document.querySelectorAll("button")[column].focus();
    };
    return element("th", { scope: "col", "aria-sort": order }, button(name, sort));
  });
  const body = element("tbody", {});
  for (const [index, ...cells] of rows) {
    const link = element("a", { href: `#file-${index}` }, data.files[index].path);
    body.append(element("tr", {}, element("td", {}, link), ...cells.map((cell) => element("td", {}, String(cell)))));
  }
  return element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body);
}

function overview() {
  const caveats = element("ul", {});
  data.caveats.forEach((caveat) => caveats.append(element("li", {}, caveat)));
  const notes = data.caveats.length ? [element("h2", {}, "Caveats"), caveats] : [];
  return [element("h2", {}, "Criteria"), ...chart(), element("h2", {}, "Files"), fileTable(), ...notes];
}

/** @param {number} index */
function labelItem(index) {
  const [id, , , criterion, status, objective, related, reason, covered] = data.labels[index];
  const item = element("li", { id: `label-${index}`, tabindex: "-1" }, badge(status), element("b", {}, criterion));
  item.append(element("code", {}, objective));
  if (covered !== null && status !== "infeasible") item.append(element("span", {}, covered ? "✓ covered" : "○ not covered"));
  const lead = status === "subsumed" ? "covered whenever" : related.length > 1 ? "same as either" : "same as";
  const why = status === "infeasible" ? `no run covers it: lclean explain ${id}` : related.length ? lead : reason;
  item.append(element("span", { class: "faint" }, why));
  for (const other of related) {
    item.append(element("a", { href: `#label-${other}` }, `line ${data.labels[other][2]}: ${data.labels[other][5]}`));
  }
  return item;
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
  const [listing, position] = [element("div", {}), element("span", { class: "faint", role: "status" })];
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
      const code = element("div", { class: "code" }, element("span", {}, String(number)), element("span", {}, lines[number - 1] ?? ""));
      const labels = byLine.get(number);
      return labels ? [code, element("ul", { class: "labels" }, ...labels.map(labelItem))] : [code];
    });
    listing.replaceChildren(...rows);
    position.textContent = shown.length ? `lines ${shown[0]} to ${shown[shown.length - 1]} of ${lines.length}` : "no label matches";
    window.scrollTo(0, 0);
  };
  const paging = [button("Earlier", () => draw(-PAGE_LINES)), button("Later", () => draw(PAGE_LINES))];
  const form = element("form", {}, ...filterControls(() => draw(-first)), ...(lines.length > PAGE_LINES / 4 ? paging : []), position);
  form.addEventListener("submit", (event) => event.preventDefault());
  draw(0);
  return [element("h2", {}, element("a", { href: "#" }, "All files"), ` / ${path}`), form, listing];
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
show();
