// Draws the Gantt chart, and reports what the planner does to its bars. It follows bars.js.
// Names reach the page only through `textContent`, or escaped inside the figure.

const DRAG_PIXELS = 5; // a shorter way is a click, and so near to another bar's edge a step snaps to it
const GRIP_PIXELS = 3; // around a bar, so that the thinnest can be held
const BESIDE_PIXELS = 12;
const ROUND_MINUTES = [1, 5, 15, 30, 60];
const MINUTE = 60_000;

export default async function ({ parentElement, data, setTriggerValue }) {
  const board = (parentElement.board ??= new Board(parentElement));
  board.report = (action) => setTriggerValue("action", action);
  await board.show(data);
  return () => setTimeout(() => parentElement.isConnected || board.close());
}

// Streamlit brings Plotly for its own charts, and the page has a hidden one.
async function plotly() {
  while (!window.Plotly) await new Promise((done) => setTimeout(done, 20));
  return window.Plotly;
}

function element(parent, className, text = "", tag = "div") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function place(node, left, top, width, height) {
  for (const [side, pixels] of Object.entries({ left, top, width, height })) {
    if (pixels !== undefined) node.style[side] = `${pixels}px`;
  }
  return node;
}

class Board {
  constructor(parent) {
    this.root = element(parent, "cp-board");
    this.plot = element(this.root, "cp-plot");
    this.overlay = element(this.root, "cp-overlay");
    this.tooltip = element(this.root, "cp-tooltip");
    this.listening = new AbortController();
    const on = (target, kind, handle) =>
      target.addEventListener(kind, handle.bind(this), { capture: true, signal: this.listening.signal });
    on(this.plot, "pointerdown", this.grab);
    on(this.plot, "pointermove", this.point);
    on(this.plot, "pointerleave", () => this.tooltip.replaceChildren());
    on(window, "pointerup", this.drop);
    on(window, "pointercancel", this.cancel);
    on(window, "keydown", this.press);
    on(window, "pointerdown", (event) => this.menu?.contains(event.target) || this.menu?.remove());
    // Plotly would start to zoom.
    for (const kind of ["mousedown", "touchstart"]) {
      on(this.plot, kind, (event) => this.held && (event.stopPropagation(), event.preventDefault()));
    }
    this.resizing = new ResizeObserver(() => this.content && this.root.clientWidth !== this.width && this.draw());
    this.resizing.observe(this.root);
  }

  close() {
    this.listening.abort();
    this.resizing.disconnect();
    window.Plotly.purge(this.plot);
  }

  async show(data) {
    this.data = data;
    await plotly();
    if (data !== this.data) return;
    const ink = getComputedStyle(this.root).color; // a change of theme does not reach the server
    if (data.content !== this.source || this.ink !== ink) {
      const before = this.content;
      // Quotes within a name are escaped, so no name is taken for a colour.
      const themed = data.content.replaceAll(`"color":"${data.ink}"`, `"color":"${ink}"`);
      [this.source, this.content] = [data.content, JSON.parse(themed)];
      this.barsByTrace = barsOf(this.content);
      if (before?.axis !== this.content.axis) this.zoom = null;
      await this.draw();
    }
    if (this.root.dataset.turn !== String(data.turn)) this.cancel();
    this.root.dataset.turn = data.turn;
  }

  async draw() {
    const { figure, config, alt } = this.content;
    const style = getComputedStyle(this.root);
    const paper = style.getPropertyValue("--st-background-color");
    [this.width, this.ink] = [this.root.clientWidth, style.color];
    if (!this.width) return;
    const layout = structuredClone(figure.layout);
    Object.assign(layout, { width: this.width, dragmode: this.plot.layout?.dragmode });
    Object.assign(layout.hoverlabel, { bgcolor: paper, bordercolor: "#8d96a3", font: { color: this.ink } });
    layout.font.color = this.ink;
    layout.yaxis.fixedrange = true;
    if (this.zoom) layout.xaxis.range = [...this.zoom];
    const zoomOut = () => ((this.zoom = null), this.draw());
    const home = { name: "home", title: "Show everything", icon: Plotly.Icons.home, click: zoomOut };
    const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", home]];
    const isNew = !this.plot.data;
    Object.assign(this.root, { role: "figure", ariaLabel: alt });
    this.root.style.height = `${layout.height}px`;
    this.config ??= { ...config, responsive: false, doubleClick: false, showTips: false, modeBarButtons };
    // What the planner has switched off in the legend stays so.
    const hidden = (this.plot.data ?? []).filter((trace) => trace.visible === "legendonly").map(({ name }) => name);
    const traces = figure.data.map(withoutBars);
    for (const trace of traces) trace.visible = hidden.includes(trace.name) ? "legendonly" : true;
    await Plotly.react(this.plot, traces, layout, this.config);
    this.paint();
    if (!isNew) return;
    this.plot.on("plotly_doubleclick", zoomOut);
    this.plot.on("plotly_restyle", () => this.paint());
    this.plot.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) this.zoom = [...this.x.range];
      this.paint();
    });
  }

  paint() {
    const [area, traces] = [this.plot.querySelector(".overplot > .xy"), this.content.figure.data];
    const isShown = (at) => this.plot.data[at]?.visible === true;
    this.layer?.remove();
    area.prepend((this.layer = shape(area, "g", { class: "cp-bars" })));
    traces.forEach((trace, at) => {
      if (trace.type === "bar" && isShown(at)) paintBars(this.layer, trace, this.barsByTrace[at], this.x, this.y);
    });
    this.bars = this.barsByTrace.filter((_, at) => isShown(at)).flat();
    this.stepBars = this.bars.filter((bar) => bar.step);
  }

  get x() {
    return this.plot._fullLayout.xaxis;
  }

  get y() {
    return this.plot._fullLayout.yaxis;
  }

  // In pixels from the corner of the plotting area.
  pointer(event) {
    const box = this.plot.getBoundingClientRect();
    return { x: event.clientX - box.left - this.x._offset, y: event.clientY - box.top - this.y._offset };
  }

  barAt(event, bars) {
    if (!bars) return null;
    const at = this.pointer(event);
    if (at.x < 0 || at.x > this.x._length) return null;
    const [row, margin] = [this.y.p2c(at.y), Math.abs(this.y.p2c(1) - this.y.p2c(0))];
    let [nearest, least] = [null, GRIP_PIXELS];
    for (const bar of bars) {
      if (!bar.hover || row < bar.top - margin || row > bar.bottom + margin) continue;
      const distance = Math.max(0, this.x.c2p(bar.start) - at.x, at.x - this.x.c2p(bar.end));
      if (distance <= least) [nearest, least] = [bar, distance];
    }
    return nearest;
  }

  grab(event) {
    const bar = event.button === 0 && this.barAt(event, this.stepBars);
    if (!bar) return;
    this.cancel();
    this.held = { bar, from: this.pointer(event) };
    this.plot.setPointerCapture(event.pointerId);
  }

  point(event) {
    if (!this.held) return this.explain(event);
    const [{ bar, from }, at] = [this.held, this.pointer(event)];
    if (!this.held.wish && Math.hypot(at.x - from.x, at.y - from.y) < DRAG_PIXELS) return;
    const row = this.y.p2c(at.y);
    const lanes = this.content.lanes;
    const lane = lanes.find((own) => own.top <= row && row < own.bottom) ?? this.held.wish?.lane;
    const isHome = !lane || lane.machine === bar.step.machine;
    const band = isHome ? bar : { top: lane.top + 0.14, bottom: lane.bottom - 0.14 };
    const start = Math.abs(at.x - from.x) < DRAG_PIXELS ? null : this.snapped(bar, at.x - from.x, band);
    this.held.wish = { lane, machine: lane?.machine ?? bar.step.machine, start };
    this.root.classList.add("cp-dragging");
    this.drawWish(bar, band);
  }

  explain(event) {
    const isFree = !event.buttons && !this.overlay.firstChild && !this.plot.querySelector(".hovertext");
    const step = isFree && this.barAt(event, this.stepBars);
    const bar = step || (isFree && this.barAt(event, this.bars));
    this.root.classList.toggle("cp-can-grab", Boolean(step) && !step.step.started);
    this.tooltip.replaceChildren();
    if (!bar) return;
    for (const line of tooltipLines(bar.hover)) element(this.tooltip, "", line);
    this.placeBeside(this.tooltip, this.pointer(event));
  }

  // Below and to the right of the pointer, where the chart and the window have room.
  placeBeside(node, at) {
    const [left, top] = [this.x._offset + at.x, this.y._offset + at.y];
    const room = Math.min(this.root.clientHeight, innerHeight - this.root.getBoundingClientRect().top);
    const isAbove = top + BESIDE_PIXELS + node.offsetHeight > room && top > node.offsetHeight;
    const fromTop = isAbove ? top - BESIDE_PIXELS - node.offsetHeight : top + BESIDE_PIXELS;
    place(node, Math.max(0, Math.min(left + BESIDE_PIXELS, this.width - node.offsetWidth)), fromTop);
  }

  // The step's new start: at the present or a neighbour's edge if one is near, or else a round time.
  snapped(bar, shift, band) {
    const x = this.x;
    const pixel = x.c2p(onAxis(bar.step.start)) + shift;
    const neighbours = this.stepBars.filter(
      (own) => own.step !== bar.step && own.top < band.bottom && own.bottom > band.top,
    );
    const away = (time) => Math.abs(x.c2p(time) - pixel);
    const edges = [onAxis(this.content.now), ...neighbours.flatMap((own) => [own.start, own.end])];
    const [edge] = edges.sort((a, b) => away(a) - away(b));
    if (away(edge) < DRAG_PIXELS) return edge;
    const time = x.p2c(pixel);
    const fine = Math.min(x.p2c(pixel + 1) - time, time - x.p2c(pixel - 1));
    const minutes = ROUND_MINUTES.find((own) => own * MINUTE >= fine) ?? 60;
    const isByTheClock = x.type === "date" && fine > MINUTE / 10;
    const step = isByTheClock ? minutes * MINUTE : 10 ** Math.ceil(Math.log10(fine));
    return Math.round(time / step) * step || 0; // never -0
  }

  drawWish(bar, band) {
    const [{ x, y, overlay }, { machine, start }, { step }] = [this, this.held.wish, bar];
    const eligible = this.content.choices[step.choice];
    const box = (kind, left, width, { top, bottom }) =>
      place(element(overlay, kind), x._offset + left, y._offset + y.c2p(top), width, y.c2p(bottom) - y.c2p(top));
    overlay.replaceChildren();
    for (const lane of this.content.lanes) {
      if (eligible.includes(lane.machine)) box("cp-eligible", 0, x._length, lane);
    }
    const was = onAxis(step.start);
    const left = x.c2p(bar.start) + x.c2p(start ?? was) - x.c2p(was);
    const ghost = box("cp-ghost", left, Math.max(3, x.c2p(bar.end) - x.c2p(bar.start)), band);
    const hindrance = step.started ? "has started" : eligible.includes(machine) ? "" : `cannot run on ${machine}`;
    ghost.classList.toggle("cp-refused", Boolean(hindrance));
    const words = hindrance ? ` ${hindrance}` : ` · ${machine} · ${this.timeInWords(start ?? was)}`;
    const label = element(overlay, "cp-ghost-label", step.label + words);
    place(label, Math.max(0, Math.min(ghost.offsetLeft, this.width - label.offsetWidth)), ghost.offsetTop - 28);
  }

  timeInWords(time) {
    if (this.x.type !== "date") return `${time.toLocaleString("en")} ${this.content.unit}`;
    const [weekday, day, month, , clock] = new Date(time).toUTCString().split(/,? /);
    return `${weekday} ${Number(day)} ${month} ${clock.slice(0, 5)}`;
  }

  drop(event) {
    if (!this.held) return;
    const { bar, wish } = this.held;
    const { order, step } = bar.step;
    this.held = null;
    if (!wish) return this.openMenu(bar.step, this.pointer(event));
    if (wish.start === null && wish.machine === bar.step.machine) return this.cancel();
    // The ghost stays, and tooltips stay away, until the answer is drawn.
    const start = wish.start === null ? {} : { [this.x.type === "date" ? "date" : "time"]: wish.start };
    this.report({ kind: "move", order, step, machine: wish.machine, ...start });
  }

  cancel() {
    this.held = null;
    this.root.classList.remove("cp-dragging");
    this.overlay.replaceChildren();
    this.tooltip.replaceChildren();
  }

  openMenu({ order, step, label, pinned, started, whole }, at) {
    const own = this.content.steps.filter((other) => other.whole === whole && !other.started);
    const items = [
      ["Pin this step", "pin", !pinned && !started],
      ["Unpin this step", "unpin", pinned],
      ["Pin the whole order", "pin order", own.some((other) => !other.pinned)],
      ["Unpin the whole order", "unpin order", own.some((other) => other.pinned)],
      ["Pin all that starts earlier", "pin earlier", !started],
      ["Move to an exact time", "form", !started],
    ];
    const menu = (this.menu = Object.assign(element(this.overlay, "cp-menu"), { role: "menu" }));
    element(menu, "cp-menu-title", label + (started ? " has started" : ""));
    for (const [text, kind] of items.filter(([, , applies]) => applies)) {
      const onclick = () => (menu.remove(), this.report({ kind, order, step }));
      Object.assign(element(menu, "", text, "button"), { role: "menuitem", onclick });
    }
    this.placeBeside(menu, at);
    menu.querySelector("button")?.focus({ preventScroll: true });
  }

  press(event) {
    if (event.key === "Escape") return this.cancel();
    const isElsewhere = event.target.closest?.("input, textarea") || document.querySelector("[role=dialog]");
    const key = event.key?.toLowerCase();
    if (!this.content?.steps || isElsewhere || !(event.ctrlKey || event.metaKey)) return;
    if (key !== "z" && key !== "y") return;
    event.preventDefault();
    this.report({ kind: key === "y" || event.shiftKey ? "redo" : "undo" });
  }
}
