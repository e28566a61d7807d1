// The controls and lists. All that came from the scan goes into the page as text nodes, never as markup.

const MOST_LISTED = 200; // a list shows this many places at a time; stepping reaches the rest
const KEY_PAN_PX = 120;
const KEY_ZOOM = 1.5;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const quiet = (text) => element("span", { className: "quiet" }, text);
const count = (number) => number.toLocaleString("en");

class PlaceList {
  constructor(list, describe, visit, beside = () => []) {
    Object.assign(this, { list, describe, visit, beside });
  }

  fill(places) {
    Object.assign(this, { places, current: -1, first: -1 });
    this.showFrom(0);
  }

  showFrom(first) {
    if (first === this.first) return;
    this.first = first;
    const button = (place, index) => element("button", { onclick: () => this.choose(first + index) }, ...this.describe(place));
    this.list.replaceChildren(...this.places.slice(first, first + MOST_LISTED).map((...each) => element("li", {}, button(...each), ...this.beside(each[0]))));
  }

  step(by) {
    const total = this.places.length;
    if (total) this.choose(this.current < 0 && by < 0 ? total - 1 : (this.current + by + total) % total);
  }

  choose(index) {
    this.current = index;
    this.showFrom(index - (index % MOST_LISTED));
    this.list.querySelector("[aria-current]")?.removeAttribute("aria-current");
    const button = this.list.children[index - this.first].firstChild;
    button.setAttribute("aria-current", "true");
    button.scrollIntoView({ block: "nearest" });
    this.visit(this.places[index], index);
  }
}

class Panel {
  constructor(sheet) {
    this.sheet = sheet;
    this.stage = new Stage(sheet, {
      onClick: (...pointer) => this.tools.click(...pointer),
      onHover: (point, event) => (this.showPosition(point), this.tools.hover(point, event)),
      onGrab: (...pointer) => this.tools.grab(...pointer),
    });
    this.vectors = this.stage.vectors;
    this.edits = new Edits(sheet, this.vectors.items, () => this.refresh());
    this.reader = new Reader(this);
    this.tools = new Tools(this);
    this.setUpSummary();
    this.doubts = new Doubts(this);
    this.setUpSearch();
    this.setUpTools();
    this.refresh();
    document.addEventListener("keydown", (event) => this.key(event));
  }

  // Show the drawing as the edits have left it.
  refresh() {
    const { items, settled } = this.edits.state;
    this.vectors.setItems(items.filter(Boolean));
    this.mark({ settled });
    this.select(this.stage.marks.selected.map(({ row }) => items[row]).filter((item) => this.vectors.shown[item?.layer]));
    this.listKinds();
    this.listLayers();
    this.doubts.refresh();
    this.texts = null;
    this.search();
    this.reader.refresh();
    this.tools.refresh();
  }

  mark(changes) {
    Object.assign(this.stage.marks, changes);
    this.stage.redraw();
  }

  restyle() {
    this.vectors.restyle();
    this.stage.redraw();
  }

  swatch(kind) {
    return element("span", { className: "swatch", style: `background: ${this.sheet.colours[kind]}` });
  }

  tally(field, counted = (item) => !this.edits.isOff(item)) {
    const counts = new Map();
    for (const item of this.vectors.items.filter(counted)) counts.set(item[field], (counts.get(item[field]) ?? 0) + 1);
    return counts;
  }

  setUpSummary() {
    const { explained, understood, warnings, width, height, dpi } = this.sheet;
    const percent = (share) => (Math.floor(1000 * share + 1e-6) / 10).toFixed(1);
    const shares = `${percent(explained)}% of the ink, ${percent(understood)}% understood`;
    byId("summary").replaceChildren(`${count(this.vectors.items.filter((item) => !this.edits.isOff(item)).length)} entities explain ${shares}`);
    byId("warnings").append(...warnings.map((warning) => element("li", {}, warning)));
    byId("position").textContent = `${count(width)} × ${count(height)} px at ${Math.round(dpi)} dpi`;
  }

  listKinds() {
    const totals = [...this.tally("kind")].sort((a, b) => b[1] - a[1]);
    byId("legend").replaceChildren(...totals.map(([kind, total]) => element("span", {}, this.swatch(kind), `${kind} `, quiet(count(total)))));
  }

  listLayers() {
    const totals = this.tally("layer", () => true);
    const { layers, off } = this.sheet;
    const switches = layers.map((_, index) => element("input", { type: "checkbox", checked: this.vectors.shown[index] }));
    const labels = switches.map((box, index) => {
      box.onclick = (event) => {
        const alone = switches.every((other) => other === box || !other.checked);
        if (event.altKey) switches.forEach((other, i) => (other.checked = alone ? !off.includes(i) : other === box));
        this.vectors.shown = switches.map((each) => each.checked);
        this.select(this.stage.marks.selected.filter((item) => this.vectors.shown[item.layer]));
        this.restyle();
      };
      const total = `${off.includes(index) ? "off · " : ""}${count(totals.get(index) ?? 0)}`;
      return element("label", { hidden: !totals.has(index) }, box, layers[index], quiet(total));
    });
    byId("layers").replaceChildren(...labels);
    byId("layer-names").replaceChildren(...layers.map((value) => element("option", { value })));
  }

  setUpSearch() {
    this.matches = new PlaceList(byId("matches"), ({ text }) => [text], ({ item, box }) => {
      this.select([item]);
      this.stage.show(box);
    });
    byId("search").oninput = () => this.search();
  }

  search() {
    const plain = (text) => text.normalize("NFKD").replace(/[\p{M}\s]/gu, "").toLowerCase();
    const wanted = plain(byId("search").value);
    if (wanted) {
      this.texts ??= this.vectors.items.flatMap((item) => {
        const strings = item.parts.filter(([type]) => type === "text").map(([, text]) => text);
        const text = item.kind === "symbol" ? item.facts.slice(0, 2).join(" ") : strings.join(" ");
        return text ? [{ item, text, box: item.box, plain: plain(text) }] : [];
      });
    }
    const matches = wanted ? this.texts.filter((text) => text.plain.includes(wanted)) : [];
    Object.assign(byId("found"), { hidden: !wanted, textContent: `${count(matches.length)} found` });
    this.matches.fill(matches);
    this.mark({ matches });
  }

  setUpTools() {
    byId("fade").oninput = ({ target }) => this.fade(target.valueAsNumber);
    byId("as-drawn").onchange = ({ target }) => {
      this.vectors.asDrawn = target.checked;
      this.restyle();
    };
    byId("show-marks").onchange = ({ target }) => this.mark({ showDoubts: target.checked });
    byId("zoom-in").onclick = () => this.stage.zoom(KEY_ZOOM);
    byId("zoom-out").onclick = () => this.stage.zoom(1 / KEY_ZOOM);
    byId("fit").onclick = () => this.stage.fit();
    this.fade(50);
  }

  fade(percent) {
    byId("fade").value = percent;
    byId("scan").style.opacity = (1 - percent / 100) ** 1.4;
    byId("vectors").style.opacity = Math.min(percent / 50, 1);
  }

  key(event) {
    if (event.altKey) return;
    if (event.ctrlKey || event.metaKey) return this.command(event);
    const { stage, tools } = this;
    const escape = () => (tools.use(null), this.reader.close(), this.select([]), byId("to-layer").blur(), byId("name").blur());
    const step = KEY_PAN_PX * devicePixelRatio;
    const inSearch = { enter: () => this.matches.step(event.shiftKey ? -1 : 1), escape: () => byId("search").blur() };
    const arrows = {
      arrowleft: () => stage.pan(step, 0),
      arrowright: () => stage.pan(-step, 0),
      arrowup: () => stage.pan(0, step),
      arrowdown: () => stage.pan(0, -step),
    };
    const elsewhere = {
      ...(event.target === byId("fade") ? {} : arrows),
      n: () => this.doubts.list.step(1),
      p: () => this.doubts.list.step(-1),
      "/": () => (byId("search").focus(), byId("search").select()),
      1: () => this.fade(0),
      2: () => this.fade(50),
      3: () => this.fade(100),
      "+": () => stage.zoom(KEY_ZOOM),
      "=": () => stage.zoom(KEY_ZOOM),
      "-": () => stage.zoom(1 / KEY_ZOOM),
      f: () => stage.fit(),
      d: () => byId("as-drawn").click(),
      m: () => byId("show-marks").click(),
      t: () => this.reader.open(),
      i: () => (byId("name").focus(), byId("name").select()),
      x: () => this.doubts.tick(stage.marks.doubt),
      b: () => byId("box-tool").click(),
      l: () => byId("line-tool").click(),
      s: () => byId("scale-tool").click(),
      j: () => tools.join(),
      delete: () => tools.delete(),
      backspace: () => tools.delete(),
      escape,
    };
    const typing = event.target.matches("input[type=text], select");
    const action = (event.target === byId("search") ? inSearch : typing ? { escape } : elsewhere)[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  }

  // While something is being typed, undoing is the field's own.
  command(event) {
    const { edits, reader } = this;
    const field = event.target.matches("input[type=text], input[type=search]");
    const typing = field && (event.target !== byId("reading") || event.target.value !== reader.shown);
    const undo = () => {
      const last = edits.done.at(-1);
      edits.undo();
      if (reader.string) reader.show(this.sheet.strings.find((string) => String(string.at) === String(last?.at)) ?? reader.string);
    };
    const history = { z: event.shiftKey ? () => edits.redo() : undo, y: () => edits.redo() };
    const action = { s: () => this.tools.save(), ...(!typing && history) }[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  }

  format(type, value) {
    const { rotation, units, exact } = this.sheet;
    const { pixelSize } = this.edits.state;
    const [a, b, c, d, e, f] = this.sheet.matrix.map((term) => (term * pixelSize) / this.sheet.pixelSize);
    const decimals = Math.min(Math.max(Math.ceil(0.5 - Math.log10(pixelSize)), 1), 10);
    const measure = (...numbers) => `${exact ? "" : "≈ "}${numbers.map((n) => n.toFixed(decimals)).join(", ")} ${units}`;
    if (type === "length") return measure(value * pixelSize);
    if (type === "point") return measure(a * value[0] + b * value[1] + c, d * value[0] + e * value[1] + f);
    if (type === "direction") return `${((Math.round(10 * (value + rotation) + 7200) % 3600) / 10).toFixed(1)}°`;
    return type === "degrees" ? `${value.toFixed(1)}°` : String(value);
  }

  showPosition(point) {
    byId("position").textContent = `${this.format("point", point)}  ·  pixel ${point.map(Math.floor).join(", ")}`;
  }

  // `box` is the one that was dragged round the items, if any.
  select(items, box = null) {
    const [item] = items;
    this.selectionBox = box;
    this.mark({ selected: items });
    byId("details").hidden = !item;
    byId("join").hidden = items.filter(isStroke).length < 2 && !["polyline", "spline"].includes(item?.kind);
    const string = items.length === 1 && this.reader.stringOf(item);
    Object.assign(byId("retype"), { hidden: !string && !mayBeLettering(items), textContent: string ? "Edit text" : "Make text" });
    this.tools.offerName(string);
    if (items.length === 1) this.describe(item);
    else byId("facts").replaceChildren(element("h2", {}, `${count(items.length)} selected`));
  }

  describe(item) {
    const facts = this.sheet.facts[item.kind].flatMap(([caption, type], index) =>
      item.facts[index] === "" ? [] : [[caption, this.format(type, item.facts[index])]],
    );
    const [type, path, pen, pattern] = item.parts[0] ?? [];
    if (type === "stroke" && item.parts.length === 1) {
      if (item.kind !== "hatch") facts.unshift(["Length", this.format("length", measured(path).getTotalLength())]);
      facts.push(["Pen", `${((pen * 25.4) / this.sheet.dpi).toFixed(2)} mm on paper`]);
      if (pattern.length) facts.push(["Dashes", pattern.map((length) => this.format("length", length)).join(", ")]);
    }
    facts.push(["Layer", this.sheet.layers[item.layer]], ["Confidence", `${Math.round(100 * item.confidence)}%`]);
    const rows = facts.flatMap(([caption, value]) => [element("dt", {}, caption), element("dd", {}, value)]);
    byId("facts").replaceChildren(element("h2", {}, this.swatch(item.kind), item.kind), element("dl", {}, ...rows));
  }
}

const panel = new Panel(JSON.parse(byId("data").textContent));
