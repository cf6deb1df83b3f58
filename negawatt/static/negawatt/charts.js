// Draws the charts that common/charts.py describes. Plotly is large, so only a page with a chart loads it.

const PAPER_WIDTH_PX = 640;
const LOOKS = {
  actual: { color: "#0a6b5e", width: 3 },
  baseline: { color: "#52626b", width: 2, dash: "dash" },
  delivered: { color: "#0a6b5e", width: 2 },
  required: { color: "#17242b", width: 2, dash: "dot" },
  target: { color: "#0a6b5e", width: 3 },
  kept: { color: "#3b86c6", width: 1.2 },
  dropped: { color: "#a9b4b9", width: 1, dash: "dot" },
  flagged: { color: "#d98a00", width: 1.6 },
  estimate: { color: "#d98a00", width: 5 },
  other: { color: "#7a56c2", width: 2 },
};

// Plotly reads a little HTML in names, and a name may be a user's text.
const asText = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

function steps({ labels, lines, unit, now }, width) {
  const every = [1, 2, 4, 8, 12, 24, 48, 96].find((n) => labels.length / n <= width / (labels[0].length * 13));
  // Ticks fall on whole hours where there are any.
  const offset = every >= 4 ? Math.max(labels.findIndex((label) => /:00\b/.test(label)), 0) : 0;
  const ticks = labels.map((_, index) => index).filter((index) => (index - offset) % (every ?? Math.ceil(labels.length / 6)) === 0);
  // Each interval is drawn from its start to its end, so that one standing alone between gaps still shows.
  const trace = (name, values, options) => ({
    name: asText(name), x: values.flatMap((_, index) => [index, index + 1]), y: values.flatMap((value) => [value, value]),
    mode: "lines", text: values.flatMap((_, index) => [labels[index], labels[index]]),
    hovertemplate: `%{text}: %{y:,.3~f} ${unit}<extra>%{fullData.name}</extra>`, ...options,
  });
  const traces = lines.flatMap(({ name, look, values, lows }) => {
    const line = LOOKS[look];
    const fillcolor = `${line.color}2e`;
    if (!lows) return [trace(name, values, { line, fillcolor, fill: look === "delivered" ? "tozeroy" : "none" })];
    const edge = { line: { color: line.color, width: 0 } };
    return [trace(name, lows, { ...edge, showlegend: false }), trace(name, values, { ...edge, fillcolor, fill: "tonexty" })];
  });
  const xaxis = { tickvals: ticks, ticktext: ticks.map((index) => labels[index]), zeroline: false, range: [0, labels.length - 1] };
  if (now == null) return [traces, { xaxis }];
  const shapes = [{ type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { color: "#17548c", width: 2 } }];
  const annotations = [{ text: "Now", x: now, yref: "paper", y: 1, xanchor: "left", showarrow: false, font: { color: "#17548c" } }];
  return [traces, { xaxis, shapes, annotations }];
}

// Each step is one site, as wide as its expected MW and as high as its price.
function supply({ lines, need }) {
  const traces = lines.map(({ name, look, steps }) => ({
    type: "bar", name: asText(name), x: steps.map(({ from, mw }) => from + mw / 2), width: steps.map(({ mw }) => mw),
    y: steps.map(({ price }) => price), hovertext: steps.map(({ text }) => asText(text)), hoverinfo: "text",
    marker: { color: LOOKS[look].color, line: { color: steps.length < 80 ? "#fff" : LOOKS[look].color, width: 1 } },
  }));
  // A step that costs nothing has no height, so it is drawn as a thick line.
  const free = lines.flatMap(({ look, steps }) => steps.filter(({ price }) => !price).map(({ from, mw }) => (
    { type: "line", x0: from, x1: from + mw, y0: 0, y1: 0, line: { color: LOOKS[look].color, width: 12 } })));
  return [traces, {
    barmode: "overlay", xaxis: { title: { text: "Expected MW, cheapest first" }, rangemode: "tozero", automargin: true },
    shapes: [...free, { type: "line", x0: need, x1: need, yref: "paper", y0: 0, y1: 1, line: { color: "#17548c", width: 2 } }],
    annotations: [{ text: "Needed", x: need, yref: "paper", y: 1, xanchor: "right", showarrow: false, font: { color: "#17548c" } }],
  }];
}

function timeline({ x, labels, lines, unit }) {
  const twice = (items, next) => items.flatMap((item, index) => [item, next ? next[index + 1] : item]);
  // Plotly shows these as they are written, so the axis is the utility's clock wherever the browser is.
  const times = x.map((ms) => new Date(ms).toISOString().slice(0, 19));
  const traces = lines.map(({ name, look, values }) => ({
    name: asText(name), x: twice(times.slice(0, -1), times), y: twice(values), text: twice(labels.slice(0, -1)),
    mode: "lines", line: { color: LOOKS[look].color, width: look === "estimate" ? 4 : 1.5 },
    hovertemplate: `%{text}: %{y:,.3~f} ${unit}<extra>%{fullData.name}</extra>`,
  }));
  return [traces, { xaxis: { type: "date", automargin: true } }];
}

function heat({ days, cells, unit }) {
  const hours = cells.map((_, hour) => `${String(hour).padStart(2, "0")}:00`);
  const trace = {
    type: "heatmap", x: days, y: hours, z: cells, hoverongaps: false, colorbar: { title: { text: unit }, thickness: 12, tickformat: ",~f" },
    colorscale: [[0, "#d5eee8"], [0.6, "#2a9d8a"], [1, "#0f2f33"]],
    hovertemplate: `%{x|%a %Y-%m-%d} %{y}: %{z:,.3~f} ${unit}<extra></extra>`,
  };
  const yaxis = { type: "category", autorange: "reversed", dtick: 3, automargin: true, showgrid: false };
  return [[trace], { showlegend: false, yaxis, xaxis: { type: "date", tickformat: "%b %d", showgrid: false } }];
}

function bars({ labels, lines, unit }) {
  const traces = lines.map(({ name, look, values }) => ({
    type: "bar", name: asText(name), x: labels, y: values, marker: { color: LOOKS[look].color },
    hovertemplate: `%{x}: %{y:,.0f} ${unit}<extra>%{fullData.name}</extra>`,
  }));
  return [traces, { xaxis: { type: "category", automargin: true } }];
}

const KINDS = { steps, supply, timeline, heat, bars };

let loading;
function loadPlotly() {
  return (loading ??= new Promise((resolve) => {
    const script = document.createElement("script");
    script.src = document.querySelector("[data-plotly]").dataset.plotly;
    script.onload = resolve;
    document.head.append(script);
  }));
}

async function drawAll() {
  if (!document.querySelector(".plot")) return;
  await loadPlotly();
  for (const plot of document.querySelectorAll(".plot:empty")) {
    const chart = JSON.parse(plot.nextElementSibling.textContent);
    const [traces, layout] = KINDS[chart.kind](chart, plot.clientWidth);
    // A drawing keeps its width on paper, so the stylesheet shrinks it to fit.
    plot.style.setProperty("--print-zoom", Math.min(1, PAPER_WIDTH_PX / plot.clientWidth));
    if (chart.kind === "timeline" || /\d\d:\d\d$/.test(chart.labels?.[0])) {
      Object.assign(layout.xaxis, { title: { text: plot.dataset.zone, standoff: 8 }, automargin: true });
    }
    if (chart.kind === "heat") layout.yaxis.title = { text: plot.dataset.zone, standoff: 8 };
    Plotly.newPlot(plot, traces, {
      margin: { t: 10, r: 20, b: 30, l: 10 },
      font: { family: getComputedStyle(plot).fontFamily, color: "#33434b" },
      legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
      showlegend: true,
      // Dragging would otherwise keep a phone from scrolling the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      yaxis: { title: { text: chart.unit }, rangemode: "tozero", tickformat: ",~f", automargin: true },
      ...layout,
    }, { displayModeBar: false });
  }
}

drawAll();

// Ticks and the legend are laid out for one width, so a turned phone or a resized window gets a new drawing.
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth === drawnWidth || !window.Plotly) return;
  drawnWidth = innerWidth;
  document.querySelectorAll(".plot").forEach((plot) => (Plotly.purge(plot), plot.replaceChildren()));
  drawAll();
});
document.body.addEventListener("htmx:afterSettle", drawAll);
document.body.addEventListener("htmx:beforeCleanupElement", ({ target }) => {
  if (target.matches?.(".js-plotly-plot")) Plotly.purge(target);
});
