// A plot from the server as Plotly's traces and layout, and where each of its panels lies in pixels.

import { unitText } from "../parts.js";
import { Scale, commonPower, dateText, tickText } from "./scale.js";
import { colourName, shapeOf, sizeOf, wearsShape } from "./styles.js";

const MARGIN = { left: 66, right: 14, top: 10, bottom: 44 };
const COLOUR_BAR = 78;
const VIRIDIS = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#d8c915"];
// In %. An exact fit's deviations are rounding, and are not magnified.
const LEAST_DEVIATION = 0.01;
const LEAST_PANEL = { width: 230, height: 170 };

// Plotly reads some HTML in its labels.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function axisTitle(axis, power = 0) {
  const unit = [power && tickText(Number(`1e${power}`)), unitText(axis.unit)].filter(Boolean).join(" ");
  return literal(unit ? `${axis.name} [${unit}]` : axis.label);
}

function arrangement(plot, width) {
  if (plot.layout === "residuals") return { across: 1, down: 2 };
  const down = Math.ceil(plot.panels.length / Math.max(1, Math.min(4, Math.floor(width / LEAST_PANEL.width))));
  return { across: Math.ceil(plot.panels.length / down), down };
}

export function leastHeight(plot, width) {
  return plot.layout === "residuals" ? 0 : arrangement(plot, width).down * LEAST_PANEL.height + MARGIN.bottom;
}

// [left, right, bottom, top] of each panel.
function boxes(plot, width, height, lowerShare) {
  const [right, bottom] = [width - (plot.shading ? COLOUR_BAR : MARGIN.right), height - MARGIN.bottom];
  if (plot.layout === "residuals") {
    const split = bottom - lowerShare * (bottom - MARGIN.top);
    return [
      [MARGIN.left, right, split - 14, MARGIN.top],
      [MARGIN.left, right, bottom, split],
    ];
  }
  const { across, down } = arrangement(plot, width);
  const grid = plot.layout === "grid";
  const [gapX, gapY] = grid ? [52, 26] : [MARGIN.left + 10, MARGIN.bottom + 10];
  const title = plot.panels.some((panel) => panel.title) ? 20 : 0;
  const [wide, high] = [(right - MARGIN.left + gapX) / across, (bottom - MARGIN.top + gapY) / down];
  return plot.panels.map((_, index) => {
    const [left, top] = [MARGIN.left + (index % across) * wide, MARGIN.top + Math.floor(index / across) * high];
    return [left, left + wide - gapX, top + high - gapY, top + title];
  });
}

// A band may be vast where a fit is undetermined, so it widens only a panel that has nothing but curves.
function extent(panel, along) {
  const bands = along === "y" && !panel.marks.some((mark) => mark.kind === "points");
  const least = panel[along].quantity === "deviation" ? [-LEAST_DEVIATION, LEAST_DEVIATION] : [];
  return least.concat(
    panel.marks.flatMap((mark) => {
      if (mark.kind === "rule") return mark.axis === along ? [mark.value] : [];
      if (mark.kind === "span" || (mark.role === "off-scale" && along === "y")) return [];
      const near = (end, index) => end > mark.y[index] / 2 && end < mark.y[index] * 2;
      return bands && mark.low ? [...mark.y, ...mark.low.filter(near), ...mark.high.filter(near)] : mark[along];
    }),
  );
}

function placePanels(plot, width, height, { zoom, readings, lowerShare = 0.24 }) {
  const tied = plot.layout === "residuals";
  return boxes(plot, width, height, lowerShare).map(([left, right, bottom, top], index) => {
    const panel = plot.panels[index];
    const first = tied ? 0 : index;
    const read = (along, of) => (of === 0 ? readings.map((reading) => reading[along]) : []);
    const x = new Scale(
      panel.x,
      [...extent(plot.panels[first], "x"), ...read("x", first)],
      zoom[first]?.x ?? panel.x.limits,
      [left, right],
    );
    const y = new Scale(panel.y, [...extent(panel, "y"), ...read("y", index)], zoom[index]?.y ?? panel.y.limits, [
      bottom,
      top,
    ]);
    return { ...panel, index, x, y };
  });
}

// `view` holds: leftOut and flagged, sets of rows' keys; readings, the answers to mark; and zoom, by panel.
export function figure(plot, element, width, height, view) {
  const style = getComputedStyle(element);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const panels = placePanels(plot, width, height, view);
  const layout = {
    width,
    height,
    margin: { l: 0, r: 0, t: 0, b: 0, autoexpand: false },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: style.fontFamily, size: 12, color: colour("ink-soft") },
    showlegend: false,
    shapes: [],
    annotations: [],
  };
  const drawing = { plot, view, colour, layout, traces: [], points: [], shade: shadeScale(plot, layout, colour) };
  for (const panel of panels) {
    addAxes(drawing, panel, panels);
    for (const kind of ["field", "span", "rule", "curve", "points"]) {
      for (const mark of panel.marks.filter((own) => own.kind === kind)) MARKS[kind](drawing, panel, mark);
    }
    addFlags(drawing, panel);
  }
  addReadings(drawing, panels[0]);
  return { traces: drawing.traces, layout, panels, points: drawing.points };
}

const refs = (panel) => ({
  x: panel.index ? `x${panel.index + 1}` : "x",
  y: panel.index ? `y${panel.index + 1}` : "y",
});

function addAxes({ plot, layout, colour }, panel, panels) {
  const { width, height } = layout;
  const upper = plot.layout === "residuals" && panel.index === 0;
  const powerOf = (scale) =>
    commonPower(panels.flatMap(({ x, y }) => [x, y]).filter(({ axis }) => axis.label === scale.axis.label));
  const common = (scale, gap) => {
    const ticks = scale.ticks(gap);
    return {
      type: scale.axis.scale === "log" ? "log" : "linear",
      range: scale.range,
      tickvals: ticks.map((value) => scale.drawn(value)),
      ticktext: ticks.map((value) =>
        scale.axis.first_day ? dateText(value, scale.axis) : tickText(value / 10 ** powerOf(scale)),
      ),
      tickangle: 0,
      ticklabelstandoff: 5,
      gridcolor: colour("grid"),
      zeroline: false,
      showline: true,
      linecolor: colour("line-strong"),
    };
  };
  const suffix = panel.index ? panel.index + 1 : "";
  layout[`xaxis${suffix}`] = {
    ...common(panel.x, 64),
    anchor: refs(panel).y,
    domain: panel.x.pixels.map((pixel) => pixel / width),
    showticklabels: !upper,
  };
  layout[`yaxis${suffix}`] = {
    ...common(panel.y, panel.y.length < 150 ? 22 : 36),
    anchor: refs(panel).x,
    domain: panel.y.pixels.map((pixel) => 1 - pixel / height),
  };

  const write = (text, x, y, more) =>
    layout.annotations.push({
      text,
      xref: "paper",
      yref: "paper",
      x: x / width,
      y: 1 - y / height,
      xanchor: "center",
      yanchor: "middle",
      showarrow: false,
      font: { color: colour("ink"), size: 12.5 },
      ...more,
    });
  if (panel.title) write(literal(panel.title), panel.x.pixels[0], panel.y.pixels[1] - 11, { xanchor: "left" });
  // A grid's panels share their titles, which stand once around the whole.
  const grid = plot.layout === "grid";
  if (grid && panel.index) return;
  const [left, right] = grid ? [panel.x.pixels[0], Math.max(...panels.map((own) => own.x.pixels[1]))] : panel.x.pixels;
  const [bottom, top] = grid ? [panels.at(-1).y.pixels[0], panel.y.pixels[1]] : panel.y.pixels;
  if (!upper) write(axisTitle(panel.x.axis, powerOf(panel.x)), (left + right) / 2, bottom + 34);
  write(axisTitle(panel.y.axis, powerOf(panel.y)), left - 56, (top + bottom) / 2, { textangle: -90 });
}

// Sets up the colour bar, and returns the colour of a shade.
function shadeScale(plot, layout, colour) {
  if (!plot.shading) return null;
  const shades = plot.panels.flatMap((panel) =>
    panel.marks.flatMap((mark) => [mark.shade ?? mark.values ?? []].flat(2)),
  );
  const scale = new Scale(plot.shading, shades, plot.shading.limits, [0, layout.height - MARGIN.bottom]);
  const ticks = scale.ticks(50);
  layout.coloraxis = {
    cmin: scale.range[0],
    cmax: scale.range[1],
    colorscale: VIRIDIS.map((own, index) => [index / (VIRIDIS.length - 1), own]),
    colorbar: {
      x: 1 - (COLOUR_BAR - 8) / layout.width,
      xanchor: "left",
      xpad: 0,
      thickness: 8,
      outlinewidth: 0,
      y: MARGIN.bottom / layout.height,
      yanchor: "bottom",
      ypad: 0,
      len: 1 - (MARGIN.bottom + MARGIN.top) / layout.height,
      tickvals: ticks.map(scale.to),
      ticktext: ticks.map(tickText),
      tickfont: { size: 11 },
      title: { text: axisTitle(plot.shading), side: "right", font: { size: 12, color: colour("ink") } },
    },
  };
  const colourOf = (value) => {
    const place = Math.max(0, Math.min(0.999, scale.pixel(value) / scale.length || 0)) * (VIRIDIS.length - 1);
    const [below, above] = [0, 1].map((next) => channels(VIRIDIS[Math.floor(place) + next]));
    return `rgb(${below.map((own, index) => Math.round(own + (above[index] - own) * (place % 1)))})`;
  };
  return { place: scale.to, colourOf };
}

const channels = (hex) => [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));
const faint = (hex, alpha) => `rgba(${channels(hex)},${alpha})`;

function addTrace({ traces }, panel, x, y, trace) {
  const { x: xaxis, y: yaxis } = refs(panel);
  traces.push({
    type: "scatter",
    xaxis,
    yaxis,
    x: x.map((own) => panel.x.drawn(own)),
    y: y.map((own) => panel.y.drawn(own)),
    hoverinfo: "skip",
    ...trace,
  });
}

function addBand(drawing, panel, mark, own) {
  const known = mark.x
    .map((_, index) => index)
    .filter((index) => mark.low[index] !== null && mark.high[index] !== null);
  const [floor, ceiling] = panel.y.range.map((end, index) =>
    panel.y.from(end + (index ? 1 : -1) * (panel.y.range[1] - panel.y.range[0])),
  );
  const around = [...known, ...[...known].reverse()];
  const y = around.map((index, place) =>
    Math.max(floor, Math.min(ceiling, (place < known.length ? mark.low : mark.high)[index])),
  );
  addTrace(
    drawing,
    panel,
    around.map((index) => mark.x[index]),
    y,
    { mode: "lines", fill: "toself", fillcolor: faint(own, 0.16), line: { width: 0 } },
  );
}

const MARKS = {
  field({ traces, shade }, panel, mark) {
    const z = mark.values.map((row) => row.map((value) => (value === null ? null : shade.place(value))));
    traces.push({
      type: "heatmap",
      zsmooth: "best",
      xaxis: refs(panel).x,
      yaxis: refs(panel).y,
      x: mark.x,
      y: mark.y,
      z,
      coloraxis: "coloraxis",
      hoverinfo: "skip",
    });
  },

  span({ layout, colour }, panel, { ends }) {
    const { x, y } = refs(panel);
    layout.shapes.push({
      type: "rect",
      xref: x,
      yref: `${y} domain`,
      x0: ends[0],
      x1: ends[1],
      y0: 0,
      y1: 1,
      layer: "below",
      line: { width: 0 },
      fillcolor: faint(colour("ink-soft"), 0.1),
    });
  },

  rule(drawing, panel, { axis, value, label }) {
    const ends = (scale) => scale.range.map(scale.from);
    const [x, y] = axis === "x" ? [[value, value], ends(panel.y)] : [ends(panel.x), [value, value]];
    addTrace(drawing, panel, x, y, {
      mode: "lines",
      line: { color: drawing.colour("ink-soft"), width: 1, dash: label ? "dot" : "solid" },
    });
  },

  curve(drawing, panel, mark) {
    const own = mark.shade === null ? drawing.colour(colourName(mark.group)) : drawing.shade.colourOf(mark.shade);
    if (mark.low && mark.shade === null) addBand(drawing, panel, mark, own);
    const thin = mark.role === "guide" || mark.role === "trace" || mark.shade !== null;
    addTrace(drawing, panel, mark.x, mark.y, {
      mode: "lines",
      line: { color: own, width: thin ? 1.2 : 2, dash: mark.role === "approximation" ? "dash" : "solid" },
    });
    if (!wearsShape(mark, panel)) return;
    const places = [0, 1, 2].map((third) =>
      Math.floor((mark.x.length * (third + 0.15 + ((mark.group * 0.27) % 0.7))) / 3),
    );
    const marker = {
      symbol: shapeOf(mark.group),
      size: 7 * sizeOf(mark.group),
      color: drawing.colour("surface"),
      line: { color: own, width: 1.5 },
    };
    addTrace(
      drawing,
      panel,
      places.map((index) => mark.x[index]),
      places.map((index) => mark.y[index]),
      { mode: "markers", marker },
    );
  },

  points(drawing, panel, mark) {
    const { colour, view, shade } = drawing;
    const foot = panel.y.value(panel.y.pixels[0] - 8);
    const points = mark.x.map((x, index) => {
      const [y, keys] = [mark.role === "off-scale" ? foot : mark.y[index], mark.keys[index] ?? []];
      const out = keys.length > 0 && keys.every((key) => view.leftOut.has(key));
      return {
        panel,
        mark,
        index,
        x,
        y,
        keys,
        out,
        rows: mark.rows[index] ?? [],
        left: panel.x.pixel(x),
        top: panel.y.pixel(y),
      };
    });
    drawing.points.push(...points.filter(({ left, top }) => panel.x.holds(left) && panel.y.holds(top)));
    const add = (some, trace) =>
      some.length &&
      addTrace(
        drawing,
        panel,
        some.map(({ x }) => x),
        some.map(({ y }) => y),
        { mode: "markers", ...trace },
      );
    const crossed = (point) => point.out || mark.role === "left-out";
    const kept = points.filter((point) => !crossed(point));
    const own = colour(mark.role === "context" ? "line-strong" : colourName(mark.group));
    const crowded =
      drawing.plot.panels[panel.index].marks.reduce((sum, other) => sum + (other.rows?.length ?? 0), 0) > 300;
    const size = sizeOf(mark.group) * (crowded ? 4.5 : panel.y.length < 200 ? 6.5 : 8);
    const marker = {
      symbol: mark.role === "off-scale" ? "triangle-down-open" : shapeOf(mark.group),
      size,
      color: own,
      line: { color: colour("surface"), width: crowded ? 0 : 1 },
    };
    if (mark.shade)
      Object.assign(marker, { color: kept.map(({ index }) => shade.place(mark.shade[index])), coloraxis: "coloraxis" });
    const bars = mark.u && {
      type: "data",
      array: kept.map(({ index }) => mark.u[index]),
      color: faint(own, 0.55),
      thickness: 1,
      width: 0,
    };
    add(kept, { marker, ...(bars && { error_y: bars }) });
    add(points.filter(crossed), {
      marker: { symbol: "x-thin", size: 8, line: { color: colour("ink-soft"), width: 1.8 } },
    });
  },
};

function addFlags(drawing, panel) {
  const flagged = drawing.points.filter(
    (point) => point.panel === panel && !point.out && point.keys.some((key) => drawing.view.flagged.has(key)),
  );
  const marker = { symbol: "circle-open", size: 17, color: drawing.colour("warning"), line: { width: 2 } };
  if (flagged.length)
    addTrace(
      drawing,
      panel,
      flagged.map(({ x }) => x),
      flagged.map(({ y }) => y),
      { mode: "markers", marker },
    );
}

// The answer, with a dotted line to each axis.
function addReadings(drawing, panel) {
  const ink = drawing.colour("ink");
  const [left, bottom] = [panel.x.from(panel.x.range[0]), panel.y.from(panel.y.range[0])];
  for (const { x, y, low, high } of drawing.view.readings) {
    addTrace(drawing, panel, [left, x, x], [y, y, bottom], {
      mode: "lines",
      line: { color: faint(ink, 0.55), width: 1, dash: "2px,3px" },
    });
    const bar = {
      type: "data",
      symmetric: false,
      array: [high - y],
      arrayminus: [y - low],
      color: ink,
      thickness: 1.2,
      width: 3,
    };
    addTrace(drawing, panel, [x], [y], {
      mode: "markers",
      marker: { symbol: "circle-open", size: 13, color: ink, line: { width: 1.6 } },
      ...(high > low && { error_y: bar }),
    });
  }
}
