// The edits: what each does to the page's picture of the drawing, undoing them, keeping them, and their file.
// A state is never changed, so that undoing is going back to the one before. A deleted item leaves null in its place.

const MM_PER_UNIT = { mm: 1, cm: 10, m: 1000, in: 25.4, ft: 304.8 };
const CAP_HEIGHT_EM = 0.716; // as in lettering.py

// The string that would stand for these items, were they lettering.
function stringFor(items) {
  const box = boxRound(items);
  const size = [box[2] - box[0], box[3] - box[1]];
  const setting = [box[0], box[3], size[1] / CAP_HEIGHT_EM, size[0]];
  return { at: rounded(ahead(box, size, 0.5)), box, size, setting, angle: 0, reading: "", doubt: "What does it say?", rows: [], traced: items };
}

function turnedTo(string, angle) {
  const quarters = Math.round(turned(angle - string.angle) / 90) % 4;
  if (!quarters) return string;
  const [turn, size] = [string.angle + 90 * quarters, quarters % 2 ? string.size.toReversed() : string.size];
  const origin = onCircle(onCircle(string.at, size[0] / 2, turn + 180), size[1] / 2, turn - 90);
  return { ...string, angle: turn, size, vertical: false, setting: [...origin, size[1] / CAP_HEIGHT_EM, size[0]] };
}

class Edits {
  constructor(sheet, items, onChange) {
    Object.assign(this, { sheet, onChange, done: [], undone: [], kept: true });
    this.states = [{ items, typed: new Map(), names: new Map(), settled: new Set(), pixelSize: sheet.pixelSize }];
    for (const edit of this.pending(sheet.page)) this.push(edit);
  }

  get state() {
    return this.states.at(-1);
  }

  add(edit) {
    this.undone = [];
    this.push({ page: this.sheet.page, ...edit });
    this.changed();
  }

  undo() {
    if (!this.done.length) return;
    this.undone.push(this.done.pop());
    this.states.pop();
    this.changed();
  }

  redo() {
    if (!this.undone.length) return;
    this.push(this.undone.pop());
    this.changed();
  }

  push(edit) {
    const { items, typed, names, settled, pixelSize } = this.state;
    this.states.push({ items: [...items], typed: new Map(typed), names: new Map(names), settled: new Set(settled), pixelSize });
    this.done.push(edit);
    this[edit.action](edit, this.state);
  }

  changed() {
    try {
      const pages = { ...this.stored(), [this.sheet.page]: [...this.applied(this.sheet.page), ...this.done] };
      localStorage.setItem(this.sheet.key, JSON.stringify(pages));
    } catch {
      this.kept = false;
    }
    this.onChange();
  }

  // The browser keeps all the edits of each page of the scan, with those that this conversion has already applied.
  stored() {
    try {
      return JSON.parse(localStorage.getItem(this.sheet.key)) ?? {};
    } catch {
      return {};
    }
  }

  applied(page) {
    return this.sheet.edits.filter((edit) => edit.page === page);
  }

  pending(page) {
    const [all, applied] = [this.stored()[page] ?? [], this.applied(page)];
    return JSON.stringify(all.slice(0, applied.length)) === JSON.stringify(applied) ? all.slice(applied.length) : [];
  }

  file() {
    const others = Object.keys(this.stored()).map(Number).filter((page) => page !== this.sheet.page);
    const edits = [...this.sheet.edits, ...others.flatMap((page) => this.pending(page)), ...this.done];
    return `{"version": 1, "edits": [\n${edits.map((edit) => `  ${JSON.stringify(edit)}`).join(",\n")}\n]}\n`;
  }

  isOff(item) {
    return this.sheet.off.includes(item.layer);
  }

  layerNamed(name) {
    const { layers } = this.sheet;
    return layers.includes(name) ? layers.indexOf(name) : layers.push(name) - 1;
  }

  // How the file names these items: by the box that was dragged if it means just them, since that lasts best.
  naming(items, box) {
    const inside = box && this.selected({ box: grown(box, 1) });
    if (inside?.length === items.length && !items.some((item) => this.isOff(item))) return { box: rounded(box) };
    const pointOn = (item) => (isStroke(item) ? pointsAlong(item.parts[0][1], 5)[1] : [0, 1].map((i) => (item.box[i] + item.box[i + 2]) / 2));
    return { picks: items.map((item) => ({ at: rounded(pointOn(item)), box: rounded(item.box), ...(this.isOff(item) && { hidden: true }) })) };
  }

  selected({ box, picks = [] }) {
    const items = this.state.items.filter(Boolean);
    if (box) return items.filter((item) => liesIn(item.box, box) && !this.isOff(item));
    const chosen = new Set();
    for (const pick of picks) {
      const away = (item) => (isStroke(item) ? apart(nearestOn(item, pick.at).foot, pick.at) / SLACK_PX : 0);
      const alike = items.filter((item) => misfit(item.box, pick.box) <= 1 && this.isOff(item) === !!pick.hidden && !chosen.has(item));
      chosen.add(least(alike, (item) => away(item) + misfit(item.box, pick.box)));
    }
    return [...chosen].filter(Boolean);
  }

  // The items that show a string, if they are still there.
  showing(string) {
    const rows = this.state.typed.get(string)?.rows ?? [string.outline, ...string.rows];
    return rows.map((row) => this.state.items[row]).filter(Boolean);
  }

  stringAt(at) {
    const there = this.sheet.strings.filter((string) => liesIn([...at, ...at], string.box) && this.showing(string).length);
    return least(there, (string) => apart(string.at, at));
  }

  // Its own name, and its block's. The state keeps the one under the string and the other under the block's number.
  namesOf(string) {
    return [string, string.block].map((key, i) => this.state.names.get(key) ?? string.names[i]);
  }

  settle(box) {
    const index = least([...this.sheet.doubts.keys()], (i) => misfit(this.sheet.doubts[i][1], box));
    if (index !== undefined && misfit(this.sheet.doubts[index][1], box) <= 1) this.state.settled.add(index);
  }

  put(row, item, changes) {
    this.state.items[row] = { ...item, ...changes, row, paths: null, samples: null };
  }

  putStroke(row, like, { kind, path, facts, box }) {
    this.put(row, like, { kind, facts, box, parts: [["stroke", path, ...like.parts[0].slice(2)]] });
  }

  // One method for each action, as vectorize/edits/stage.py has them.

  text(edit, { items, typed }) {
    const { at, text } = edit;
    const traced = this.selected(edit).filter((item) => item.kind !== "dimension");
    let string = this.stringAt(at);
    if (traced.length && !(string && this.showing(string).some((item) => item.kind === "dimension"))) string = stringFor(traced);
    if (!string) return;
    const showing = this.showing(string);
    const outline = showing.find((item) => item.kind === "fill");
    const [owner, ...others] = showing.filter((item) => item !== outline);
    const before = { ...string, text: string.reading, ...typed.get(string) };
    const { setting, size, angle, vertical } = turnedTo(before, edit.angle ?? before.angle);
    const [x, y, em, length] = setting;
    const parts = vertical
      ? [...text].map((c, i, all) => ["text", c, string.box[0], y + (length * (i + 1)) / all.length, em, 0, angle])
      : [["text", text, x, y, em, text.length > 1 ? length : 0, angle]];
    const row = owner?.row ?? items.length;
    for (const item of [outline, ...others, ...traced].filter(Boolean)) {
      items[item.row] = null;
      if (traced.includes(item)) this.settle(item.box);
    }
    if (owner?.kind === "dimension") {
      const rest = owner.parts.filter((part) => part[0] !== "text" || apart(part.slice(2), before.setting) > em / 4);
      const facts = ["", before.text].includes(owner.facts[1]) ? owner.facts.with(1, text) : owner.facts;
      this.put(row, owner, { parts: [...rest, ...parts], facts, box: owner.facts[1] ? owner.box : boxRound([owner, string]) });
    } else {
      const like = owner ?? outline ?? traced[0];
      const layer = owner?.layer ?? this.layerNamed(`${this.sheet.layers[like.layer].match(/^(.*)TEXT_UNREAD$/)?.[1] ?? ""}TEXT`);
      const box = vertical ? string.box : boxOf([0, length].flatMap((along) => [0, em * CAP_HEIGHT_EM].map((up) => onCircle(onCircle([x, y], along, angle), up, angle + 90))));
      this.put(row, like, { kind: "text", layer, parts, box, confidence: 1, facts: [text, em * CAP_HEIGHT_EM, angle] });
    }
    typed.set(string, { text, rows: [row], setting, size, angle, vertical });
    this.settle(string.box);
  }

  name({ at, name, block }, { names }) {
    const string = this.stringAt(at);
    if (string) names.set(string, block ? "" : name);
    if (string && block) names.set(string.block, name);
  }

  delete(edit, { items, settled }) {
    for (const item of this.selected(edit)) {
      items[item.row] = null;
      this.settle(item.box);
    }
    for (const [index, [, box]] of this.sheet.doubts.entries()) if (edit.box && liesIn(box, edit.box)) settled.add(index);
  }

  layer(edit) {
    for (const item of this.selected(edit)) this.put(item.row, item, { layer: this.layerNamed(edit.layer) });
  }

  join(edit, { items }) {
    const strokes = this.selected(edit).filter(isStroke);
    if (!strokes.length || strokes.length < edit.picks?.length) return;
    const longest = least(strokes, ({ box }) => -apart(box, box.slice(2)));
    for (const { row } of strokes) items[row] = null;
    this.putStroke(longest.row, longest, strokeThrough(edit.through, edit.closed));
  }

  end(edit) {
    const [item] = this.selected(edit);
    if (item && endsOf(item).length) this.putStroke(item.row, item, withEndMoved(item, edit.end, edit.to));
  }

  line({ through, layer: name }, { items }) {
    const layer = this.layerNamed(name);
    const like = items.find((item) => item?.layer === layer && isStroke(item)) ?? { layer, ink: 0, work: 1, parts: [["stroke", "", 1, []]] };
    this.putStroke(items.length, { ...like, confidence: 1 }, strokeThrough(through));
    this.settle(boxOf(through));
  }

  scale({ through, length, units }, state) {
    state.pixelSize = (length * MM_PER_UNIT[units]) / MM_PER_UNIT[this.sheet.units] / apart(...through);
  }

  tick({ box }) {
    this.settle(box);
  }
}
