// Line charts in SVG.
"use strict";

const LINE_COLOURS = ["#1f6390", "#c8791b", "#3d8b62", "#b0413e", "#7560a8", "#6b7780", "#2aa3ad", "#a8478b"];
const LETTERS = { fill: "#5a6872", "font-size": 12, "font-family": "system-ui, sans-serif" };
const LINE = { fill: "none", "stroke-width": 2.2, "stroke-linecap": "round", "stroke-linejoin": "round" };

// More lines than colours cannot be told apart, so some are drawn, from the first to the last.
function someOf(lines) {
  const step = (lines.length - 1) / (LINE_COLOURS.length - 1);
  return step > 1 ? LINE_COLOURS.map((any, place) => lines[Math.round(place * step)]) : lines;
}

function roundSteps(low, high, about, least = 0) {
  const rough = (high - low || Math.abs(high) || 1) / about;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * [1, 2, 5, 10].find((factor) => factor * power >= rough));
  const first = Math.floor(low / step);
  const count = Math.max(1, Math.ceil(high / step) - first) + 1;
  return Array.from({ length: count }, (any, place) => Number(((first + place) * step).toPrecision(12)));
}

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

function tickText(value) {
  const size = Math.abs(value);
  if (size && (size < 1e-6 || size >= 1e12)) return value.toExponential();
  return size >= 1e6 ? _("{millions} m", { millions: fixed(value / 1e6, 0, 3) }) : fixed(value, 0, 7);
}

// The chart as a file, which carries its own heading and legend.
function chartFile(svg, titles, lines) {
  const copy = svg.cloneNode(true);
  const { width, height } = svg.viewBox.baseVal;
  const texts = [
    ...titles.map((text) => [text, "#1c2830"]),
    ...lines.map(({ name }, place) => [`━ ${name}`, LINE_COLOURS[place]]),
  ];
  const top = -18 * (texts.length + 1);
  copy.querySelectorAll(".marker, .pointer").forEach((node) => node.remove());
  copy.prepend(element("rect", { y: top, width, height: height - top, fill: "white" }));
  copy.append(...texts.map(([text, fill], place) => element("text", { x: 8, y: top + 18 * (place + 1), fill }, text)));
  for (const [name, value] of Object.entries({
    viewBox: `0 ${top} ${width} ${height - top}`,
    width,
    height: height - top,
  }))
    copy.setAttribute(name, value);
  return new XMLSerializer().serializeToString(copy);
}

// Each line is { name, column, points: [[x, y]] }. Returns the figure, and a function that marks one x in it.
function lineChart({ title, caption, allLines, xColumn, isFraction, log, width }) {
  const lines = someOf(allLines);
  const isDrawn = (y) => typeof y === "number" && (!log || y > 0);
  const lift = log ? Math.log10 : (y) => y;
  const xs = distinct(lines.flatMap((line) => line.points.map(([x]) => x)));
  const ys = lines.flatMap((line) =>
    line.points
      .map(([, y]) => y)
      .filter(isDrawn)
      .map(lift),
  );
  if (!ys.length) return null;
  const isScale = xs.every((x) => typeof x === "number");
  const along = isScale ? (x) => x : (x) => xs.indexOf(x);
  const [firstX, lastX] = extent(xs.map(along));
  const [lowest, highest] = extent(ys);
  const yTicks = log ? roundSteps(lowest, highest, 5, 1) : roundSteps(Math.min(0, lowest), Math.max(0, highest), 5);
  const yLabels = yTicks.map((tick) =>
    isFraction ? `${tickText(tick * 100)} %` : tickText(log ? Number(`1e${tick}`) : tick),
  );
  const height = width < 500 ? 210 : 260;
  const box = {
    left: 14 + 7 * Math.max(...yLabels.map((text) => text.length)),
    right: width - 18,
    top: 10,
    bottom: height - 42,
  };
  const share = (value, low, high) => (high > low ? (value - low) / (high - low) : 0.5);
  const toX = (x) => box.left + share(along(x), firstX, lastX) * (box.right - box.left);
  const toY = (y) => box.bottom - share(y, yTicks[0], yTicks.at(-1)) * (box.bottom - box.top);

  const svg = element("svg", {
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": `${title} · ${xColumn.label}`,
    ...LETTERS,
  });
  const label = (x, y, anchor, text) => svg.append(element("text", { x, y, "text-anchor": anchor }, text));
  yTicks.forEach((tick, place) => {
    const stroke = tick === 0 && !log ? "#93a3ae" : "#e7ebed";
    svg.append(element("line", { stroke, x1: box.left, x2: box.right, y1: toY(tick), y2: toY(tick) }));
    label(box.left - 8, toY(tick) + 4, "end", yLabels[place]);
  });
  const room = Math.max(4, Math.floor(width / 90));
  const xTicks = isScale
    ? roundSteps(firstX, lastX, room, xColumn.type === "integer" ? 1 : 0).filter((x) => x >= firstX && x <= lastX)
    : xs.filter((any, place) => place % Math.ceil(xs.length / room) === 0);
  for (const tick of xTicks) label(toX(tick), box.bottom + 18, "middle", inWords(xColumn, tick));
  label((box.left + box.right) / 2, height - 4, "middle", xColumn.label);

  const legend = element("span", { class: "legend" });
  lines.forEach((line, place) => {
    const colour = LINE_COLOURS[place];
    let path = "";
    let isJoined = false;
    const hasDots = line.points.filter(([, y]) => isDrawn(y)).length <= 20;
    for (const [x, y] of line.points) {
      if (isDrawn(y)) {
        const [cx, cy] = [toX(x).toFixed(1), toY(lift(y)).toFixed(1)];
        path += isJoined ? `L${cx} ${cy}` : `M${cx} ${cy}h0`;
        if (hasDots) svg.append(element("circle", { cx, cy, r: 3.5, fill: colour }));
      }
      isJoined = isDrawn(y) && isScale;
    }
    svg.append(element("path", { d: path, stroke: colour, ...LINE }));
    const swatch = element("i");
    swatch.style.background = colour;
    if (lines.length > 1) legend.append(element("span", {}, swatch, line.name));
  });
  const [mark, point] = ["marker", "pointer"].map((kind) => {
    const rule = svg.appendChild(element("line", { class: kind, y1: box.top, y2: box.bottom, visibility: "hidden" }));
    return (x) => {
      rule.setAttribute("visibility", xs.includes(x) ? "visible" : "hidden");
      if (xs.includes(x)) for (const end of ["x1", "x2"]) rule.setAttribute(end, toX(x));
    };
  });

  const tip = element("div", { class: "tip", role: "tooltip", hidden: "" });
  const hover = ({ clientX }) => {
    const frame = svg.getBoundingClientRect();
    const at = ((clientX - frame.left) * width) / frame.width;
    const x = xs.reduce((best, other) => (Math.abs(toX(other) - at) < Math.abs(toX(best) - at) ? other : best));
    const figures = lines.map(
      ({ name, column, points }) => `${name}: ${inWords(column, points.find(([own]) => own === x)?.[1])}`,
    );
    tip.replaceChildren(
      element("b", {}, `${xColumn.label}: ${inWords(xColumn, x)}`),
      ...figures.map((text) => element("div", {}, text)),
    );
    const gap = `${(100 * Math.min(toX(x), width - toX(x))) / width + 2}%`;
    [tip.style.left, tip.style.right] = toX(x) < width / 2 ? [gap, ""] : ["", gap];
    tip.hidden = false;
    point(x);
  };
  for (const event of ["pointermove", "pointerdown"]) svg.addEventListener(event, hover);
  svg.addEventListener("pointerleave", ({ pointerType }) => pointerType !== "touch" && ((tip.hidden = true), point()));

  const remarks = [
    log && _("logarithmic scale"),
    lines !== allLines && _("{some} of {all} lines", { some: lines.length, all: allLines.length }),
  ];
  const heading = [title, ...remarks.filter(Boolean).map((text) => `(${text})`)].join(" ");
  const save = element("a", { class: "save" }, _("Save the chart"));
  offerFile(save, ".svg", "image/svg+xml", () => [
    chartFile(svg, [...caption, heading], lines.length > 1 ? lines : []),
  ]);
  const top = element("figcaption", {}, element("b", {}, heading), legend, save);
  return { figure: element("figure", {}, top, element("div", { class: "frame" }, svg, tip)), mark };
}
