// What the pointer and the buttons do to the drawing. Each change goes through Edits.

const SNAP_REACH_PX = 10;
const MOST_STRAY_PENS = 4; // strokes that lie further than this, and than STRAY_SHARE of the length, from one line or arc are not joined
const STRAY_SHARE = 0.03;
const HINTS = {
  box: "Drag a box round what to select",
  line: "Click the two ends of the line. Alt stops snapping",
  scale: "Click two points whose distance you know",
};

class Tools {
  constructor(panel) {
    Object.assign(this, { panel, stage: panel.stage, edits: panel.edits, sheet: panel.sheet, mode: null, first: null });
    for (const mode of Object.keys(HINTS)) byId(`${mode}-tool`).onclick = () => this.use(mode);
    byId("scale-tool").disabled = this.sheet.georeferenced;
    byId("undo").onclick = () => this.edits.undo();
    byId("redo").onclick = () => this.edits.redo();
    byId("save").onclick = () => this.save();
    byId("delete").onclick = () => this.delete();
    byId("join").onclick = () => this.join();
    byId("retype").onclick = () => panel.reader.open();
    byId("to-layer").onchange = ({ target }) => this.toLayer(oneLine(target.value));
    byId("name").onchange = () => this.name();
    byId("name-block").onchange = () => this.name(true);
    byId("units").append(...Object.keys(MM_PER_UNIT).map((unit) => element("option", { selected: unit === this.sheet.units }, unit)));
    byId("scaler").onsubmit = (event) => (event.preventDefault(), this.setScale());
    addEventListener("beforeunload", (event) => !this.edits.kept && this.saved !== this.edits.state && event.preventDefault());
  }

  get selected() {
    return this.stage.marks.selected;
  }

  say(text) {
    Object.assign(byId("hint"), { textContent: text ?? "", hidden: !text });
  }

  use(mode) {
    Object.assign(this, { mode: mode === this.mode ? null : mode, first: null });
    for (const each of Object.keys(HINTS)) byId(`${each}-tool`).ariaPressed = each === this.mode;
    byId("scaler").hidden = true;
    byId("length").blur();
    if (this.mode) this.panel.reader.close();
    this.say(HINTS[this.mode]);
    this.panel.mark({ sketch: null, snap: null });
  }

  reach(pixels) {
    return (pixels * devicePixelRatio) / this.stage.view.scale;
  }

  snap(point, event, guides = [], without = null) {
    const reach = event.altKey ? 0 : this.reach(SNAP_REACH_PX);
    const near = this.stage.vectors.within(...grown([...point, ...point], reach)).filter((item) => item !== without);
    const snap = snapped(point, near.flatMap(strokesOf), guides, reach);
    this.panel.mark({ snap: snap.why ? snap : null });
    return snap.at;
  }

  // Level and upright as the output will be, which undoes the scan's skew.
  axesThrough(point) {
    return [0, 90].map((turn) => [point, onCircle(point, 100, turn - this.sheet.rotation)]);
  }

  hover(point, event) {
    if (!["line", "scale"].includes(this.mode) || !byId("scaler").hidden) return;
    const at = this.snap(point, event, this.first ? this.axesThrough(this.first) : []);
    if (this.first) this.panel.mark({ sketch: strokeThrough([this.first, at]).path });
    return at;
  }

  click(point, event) {
    const at = this.hover(point, event);
    if (!at) {
      const item = this.stage.vectors.pick(...point, this.reach(PICK_REACH_PX));
      const others = event.shiftKey || event.ctrlKey || event.metaKey ? this.selected : [];
      this.panel.reader.close();
      this.panel.select(others.includes(item) ? others.filter((other) => other !== item) : [...others, ...(item ? [item] : [])]);
    } else if (!this.first) {
      this.first = at;
    } else if (apart(this.first, at) >= 1) {
      this.through = [this.first, at];
      this.first = null;
      if (this.mode === "line") return this.drawLine();
      this.say(null);
      byId("scaler").hidden = false;
      byId("length").value = "";
      byId("length").placeholder = this.panel.format("length", apart(...this.through));
      byId("length").focus();
    }
  }

  // What a drag from this point does in place of panning, if anything.
  grab(start, event) {
    const [item] = this.selected;
    const ends = this.selected.length === 1 && item.kind !== "ellipse" && !this.mode ? endsOf(item) : [];
    const end = least(ends, (each) => apart(each, start));
    if (end && apart(end, start) <= this.reach(PICK_REACH_PX)) {
      const other = ends.find((each) => each !== end);
      const guides = item.kind === "line" ? [ends, ...this.axesThrough(other)] : [];
      const place = (point, event) => this.snap(point, event, guides, item);
      return {
        move: (...pointer) => this.panel.mark({ sketch: withEndMoved(item, end, place(...pointer)).path }),
        drop: (...pointer) => {
          const to = place(...pointer);
          if (apart(to, other) >= 1) this.edits.add({ action: "end", ...this.edits.naming([item]), end, to });
        },
      };
    }
    if (this.mode !== "box" && !event.shiftKey) return null;
    return {
      move: ([x, y]) => this.panel.mark({ sketch: `M${start}H${x}V${y}H${start[0]}Z` }),
      drop: (point) => {
        const box = rounded(boxOf([start, point]));
        const inside = this.stage.vectors.within(...box).filter((each) => liesIn(each.box, box));
        const before = event.shiftKey ? this.selected : [];
        this.panel.reader.close();
        this.panel.select([...new Set([...before, ...inside])], before.length ? null : box);
      },
    };
  }

  drawLine() {
    const totals = this.panel.tally("layer", (item) => isStroke(item) && !item.parts[0][3].length);
    const layer = this.sheet.layers[least([...totals], ([, total]) => -total)?.[0]] ?? "LINES";
    this.edits.add({ action: "line", through: this.through, layer });
    this.panel.mark({ sketch: null });
  }

  setScale() {
    const length = Number(byId("length").value.replace(",", "."));
    if (!(length >= 1e-9 && length <= 1e9)) return this.say("The length must be a number above 0");
    this.edits.add({ action: "scale", through: this.through, length, units: byId("units").value });
    this.use(null);
    this.say(`A pixel is now ${this.edits.state.pixelSize.toPrecision(4)} ${this.sheet.units}`);
  }

  change(action, more) {
    if (this.selected.length) this.edits.add({ action, ...this.edits.naming(this.selected, this.panel.selectionBox), ...more });
  }

  delete() {
    this.change("delete");
  }

  toLayer(layer) {
    if (layer) this.change("layer", { layer });
    byId("to-layer").value = "";
    byId("to-layer").blur();
  }

  // Show the name of the string that is selected, if one is.
  offerName(string) {
    this.named = string;
    byId("naming").hidden = !string?.names;
    const [own, ofBlock] = string?.names ? this.edits.namesOf(string) : [];
    byId("name").value = own || ofBlock || "";
    byId("name-block").checked = Boolean(!own && ofBlock);
  }

  // `moved` says that the name goes from the string to its block, or back.
  name(moved = false) {
    if (!this.named) return;
    const [name, block, { at }] = [oneLine(byId("name").value), byId("name-block").checked, this.named];
    if (moved && !name) return byId("name").focus();
    if (moved && !block) this.edits.add({ action: "name", at, name: "", block: true });
    this.edits.add({ action: "name", at, name, ...(block && { block }) });
    byId("name").blur();
  }

  join() {
    const strokes = this.selected.filter(isStroke);
    if (!strokes.length) return this.say("Select the pieces first: Shift-click them, or Shift-drag a box");
    const { stray, ...shape } = joined(strokes);
    const { box } = strokeThrough(shape.through, shape.closed);
    const allowed = Math.max(MOST_STRAY_PENS * strokes[0].parts[0][2], STRAY_SHARE * apart(box, box.slice(2)));
    if (stray > allowed || apart(shape.through[0], shape.through.at(-1)) < 1) return this.say("These do not lie on one line or arc");
    this.edits.add({ action: "join", ...this.edits.naming(strokes), ...shape });
  }

  save() {
    const name = `${this.sheet.stem}.edits.json`;
    const href = URL.createObjectURL(new Blob([this.edits.file()], { type: "application/json" }));
    element("a", { href, download: name }).click();
    this.saved = this.edits.state;
    this.say(`Put ${name} beside the scan, and convert it again`);
  }

  refresh() {
    const { done, undone, kept } = this.edits;
    byId("undo").disabled = !done.length;
    byId("redo").disabled = !undone.length;
    byId("save").textContent = done.length ? `Save ${count(done.length)} edit${done.length > 1 ? "s" : ""}` : "Save";
    this.say(kept ? HINTS[this.mode] : "This browser does not keep your work. Save before you leave");
  }
}
