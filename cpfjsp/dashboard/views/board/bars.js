// Paints a figure's bars as a few long paths. Plotly makes nodes for each bar, which is too slow for a drag.

const SVG = "http://www.w3.org/2000/svg";
const LABEL_FONT = '11px "Source Sans", system-ui, sans-serif';
const LEAST_LABEL_PIXELS = 9; // of a bar's width and height
const TILE = 6;
const PATTERNS = { "/": "M-1 7L7 -1", ".": "M2.4 3h1.2", "|": "M3 0v6", "-": "M0 3h6", "+": "M3 0v6M0 3h6" };

const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: LABEL_FONT });

function shape(parent, tag, attributes) {
  const node = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

// Undoes the escaping that Plotly's texts need.
function unescaped(text) {
  return text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
}

// Plotly holds the plant's clock as milliseconds, as if it were UTC.
function onAxis(time) {
  return typeof time === "string" ? Date.parse(`${time.replace(" ", "T")}Z`) : time;
}

// By trace. Times are on the axis, `top` and `bottom` in rows, and `step` is set for a step's own bars.
function barsOf({ figure, steps }) {
  const rows = new Map(figure.layout.yaxis.categoryarray.map((name, row) => [name, row]));
  return figure.data.map((trace) =>
    (trace.base ?? []).map((base, at) => {
      const own = (value) => (Array.isArray(value) ? value[at] : value);
      const [start, top] = [onAxis(base), rows.get(trace.y[at]) + own(trace.offset)];
      const [step, opacity] = [steps?.[own(trace.customdata)], own(trace.marker.opacity) ?? trace.opacity ?? 1];
      const label = trace.text ? unescaped(trace.text[at]) : opacity === 1 && step?.order;
      const look = { fill: own(trace.marker.color), opacity, label, hover: own(trace.hovertext) };
      return { start, end: start + trace.x[at], top, bottom: top + own(trace.width), step, ...look };
    }),
  );
}

// What is left of a trace for Plotly: its key in the legend.
function withoutBars(trace) {
  if (trace.type !== "bar") return trace;
  const { name, legendgroup, legendrank, showlegend, opacity } = trace;
  const marker = { ...trace.marker, color: [trace.marker.color].flat()[0], opacity: 1 };
  const nothing = { type: "bar", orientation: "h", x: [null], y: [null], hoverinfo: "skip" };
  return { ...nothing, name, legendgroup, legendrank, showlegend, opacity, marker };
}

function paintBars(layer, trace, bars, x, y) {
  const [paths, labels] = [new Map(), []];
  for (const bar of bars) {
    const [left, right] = [Math.max(-2, x.c2p(bar.start)), Math.min(x._length + 2, x.c2p(bar.end))];
    if (right < left) continue;
    const [top, bottom, look] = [y.c2p(bar.top), y.c2p(bar.bottom), `${bar.fill};${bar.opacity}`];
    const box = `M${left.toFixed(1)} ${top.toFixed(1)}H${right.toFixed(1)}V${bottom.toFixed(1)}H${left.toFixed(1)}Z`;
    paths.set(look, (paths.get(look) ?? "") + box);
    if (bar.label && Math.min(right - left, bottom - top) >= LEAST_LABEL_PIXELS) {
      const fitting = [bar.label, bar.label.split(" · ")[0]].find((own) => ruler.measureText(own).width < right - left);
      if (fitting) labels.push([fitting, (left + right) / 2, (top + bottom) / 2]);
    }
  }
  const { pattern, line } = trace.marker;
  for (const [look, d] of paths) {
    const [fill, opacity] = look.split(";");
    const edge = { stroke: line?.color ?? "none", "stroke-width": line?.width ?? 0 };
    shape(layer, "path", { d, opacity, fill: pattern?.bgcolor ?? fill, ...edge });
    if (pattern?.shape) shape(layer, "path", { d, opacity, fill: hatching(layer, pattern) });
  }
  const middle = { "text-anchor": "middle", "dominant-baseline": "central", style: `font: ${LABEL_FONT}` };
  const texts = shape(layer, "g", { fill: trace.textfont?.color, ...middle });
  for (const [text, left, top] of labels) shape(texts, "text", { x: left, y: top }).textContent = text;
}

function hatching(layer, pattern) {
  const id = `cp-pattern-${layer.childElementCount}`;
  const tile = shape(layer, "pattern", { id, width: TILE, height: TILE, patternUnits: "userSpaceOnUse" });
  shape(tile, "path", { d: PATTERNS[pattern.shape], stroke: pattern.fgcolor ?? "#0005", "stroke-width": 1.2 });
  return `url(#${id})`;
}

// A tooltip's markup has a bold title and line breaks, and nothing else.
function tooltipLines(hover) {
  return hover.replace(/<\/?b>/g, "").split("<br>").map(unescaped);
}
