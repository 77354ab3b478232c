// The interactive map. interactive.py supplies an empty Bokeh figure and the data; this fills one from the other.
// A name from the input is only ever set as text, never as HTML.
(async () => {
  "use strict";
  const element = (id) => document.getElementById(id);
  const data = JSON.parse(element("map-data").textContent);
  const { firms, dcs, zones } = data;
  const BEND = 0.07; // Flows curve a little, so that those along one line do not hide each other.
  const MOST_FLOWS = 4000;
  const MOST_IN_TOOLTIP = 5;
  const state = { side: "together", firm: data.firm };

  element("map").classList.add("live");
  element("canvas").style.aspectRatio = `${data.width} / ${data.height}`;
  let view;
  try {
    [view] = await Bokeh.embed.embed_item(data.figure, "canvas");
  } catch (error) {
    element("map").classList.remove("live");
    throw error;
  }
  const plot = view.model;
  const source = (name) => plot.document.get_model_by_name(name);
  const table = (rows, columns) => Object.fromEntries(columns.map((name) => [name, rows.map((row) => row[name])]));
  const figure = (value) => value.toLocaleString("en", value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
  const volume = (value) => `${figure(value)} ${data.unit}`;
  const colourOf = (dc) => firms.colour[dcs.owner[dc]];
  const add = (sums, key, value) => sums.set(key, (sums.get(key) ?? 0) + value);
  const largestFirst = (sums) => [...sums].sort((a, b) => b[1] - a[1]);

  // The deliveries of the chosen firm, or of all: for each zone, the volume from each DC.
  function deliveries(side) {
    const flows = data.flows[side];
    const byZone = new Map();
    flows.zone.forEach((zone, at) => {
      if (state.firm !== null && flows.firm[at] !== state.firm) return;
      if (!byZone.has(zone)) byZone.set(zone, new Map());
      add(byZone.get(zone), flows.dc[at], flows.volume[at]);
    });
    return byZone;
  }

  function sources(byDc) {
    const parts = largestFirst(byDc ?? []).map(([dc, load]) => `${dcs.name[dc]} (${figure(load)})`);
    const rest = parts.length - MOST_IN_TOOLTIP;
    return parts.slice(0, MOST_IN_TOOLTIP).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
  }

  function loadsOf(byZone) {
    const loads = new Map();
    for (const byDc of byZone.values()) for (const [dc, load] of byDc) add(loads, dc, load);
    return loads;
  }

  function drawFlows(sides) {
    const all = (byZone) => [...byZone].flatMap(([zone, byDc]) => [...byDc].map(([dc, load]) => ({ zone, dc, load })));
    // Both plans share one scale of widths.
    const largest = [...all(sides.alone), ...all(sides.together)].reduce((most, flow) => Math.max(most, flow.load), 0);
    const flows = all(sides[state.side]).filter(({ zone, dc }) => zones.x[zone] !== null && dcs.x[dc] !== null);
    const shown = flows.sort((a, b) => b.load - a.load).slice(0, MOST_FLOWS);
    const alpha = Math.min(0.7, Math.max(0.12, 7 / Math.sqrt(shown.length)));
    const rows = shown.map(({ zone, dc, load }) => {
      const [x0, y0, x1, y1] = [dcs.x[dc], dcs.y[dc], zones.x[zone], zones.y[zone]];
      const [cx, cy] = [(x0 + x1) / 2 - BEND * (y1 - y0), (y0 + y1) / 2 + BEND * (x1 - x0)];
      return { x0, y0, x1, y1, cx, cy, alpha, colour: colourOf(dc), width: 0.8 + (4 * load) / largest };
    });
    source("flows").data = table(rows, ["x0", "y0", "x1", "y1", "cx", "cy", "alpha", "colour", "width"]);
    return flows.length > shown.length || data.partial ? " The smallest flows are left out." : "";
  }

  function drawZones(sides) {
    const located = [...sides[state.side]].filter(([zone]) => zones.x[zone] !== null);
    const rows = located.map(([zone, byDc]) => {
      const byOwner = new Map();
      for (const [dc, load] of byDc) add(byOwner, dcs.owner[dc], load);
      const total = [...byOwner.values()].reduce((sum, load) => sum + load, 0);
      const [owner, most] = largestFirst(byOwner)[0];
      const [alone, together] = [sources(sides.alone.get(zone)), sources(sides.together.get(zone))];
      const colour = most > total / 2 ? firms.colour[owner] : data.neutral;
      return { x: zones.x[zone], y: zones.y[zone], name: zones.name[zone], total, about: volume(total), alone, together, colour };
    });
    rows.sort((a, b) => b.total - a.total);
    // The dots together cover about a twentieth of the map, however many they are.
    const room = (element("canvas").clientWidth * element("canvas").clientHeight) / 20;
    const area = Math.min(700 / rows[0]?.total, room / rows.reduce((sum, row) => sum + row.total, 0));
    for (const row of rows) row.size = Math.max(rows.length > 500 ? 3.5 : 7, Math.sqrt(area * row.total));
    source("zones").data = table(rows, ["x", "y", "name", "about", "alone", "together", "colour", "size"]);
    return rows.length;
  }

  function drawDcs(sides) {
    const loads = { alone: loadsOf(sides.alone), together: loadsOf(sides.together) };
    const shown = [...dcs.name.keys()].filter(
      (dc) => dcs.x[dc] !== null && (state.firm === null || dcs.owner[dc] === state.firm || loads[state.side].has(dc)),
    );
    const rows = shown.map((dc) => ({
      x: dcs.x[dc],
      y: dcs.y[dc],
      name: dcs.name[dc],
      about: `DC of ${firms.name[dcs.owner[dc]]}`,
      alone: volume(loads.alone.get(dc) ?? 0),
      together: volume(loads.together.get(dc) ?? 0),
      load: loads[state.side].get(dc) ?? 0,
      fill: loads[state.side].has(dc) ? colourOf(dc) : "white",
      line: loads[state.side].has(dc) ? "black" : colourOf(dc),
    }));
    rows.sort((a, b) => a.load - b.load); // The busiest are drawn last, and so lie on top.
    source("dcs").data = table(rows, ["x", "y", "name", "about", "alone", "together", "fill", "line"]);
    const owners = [...new Set(shown.map((dc) => dcs.owner[dc]))].sort((a, b) => a - b);
    element("key").replaceChildren(...(owners.length > data.mostInKey ? [] : owners.map(keyEntry)));
    return rows.filter((row) => row.load).length;
  }

  function keyEntry(firm) {
    const [entry, swatch, name] = ["span", "span", "bdi"].map((tag) => document.createElement(tag));
    swatch.className = "swatch";
    swatch.style.background = firms.colour[firm];
    name.textContent = firms.name[firm];
    entry.append(swatch, name);
    return entry;
  }

  // Name as many DCs as there is room for, the busiest first. Zooming in makes room for more.
  function drawNames() {
    const { x, y, name } = source("dcs").data;
    const scale = element("canvas").clientWidth / (plot.x_range.end - plot.x_range.start);
    const rows = [];
    for (let at = name.length - 1; at >= 0; at--) {
      const text = name[at].length > 26 ? `${name[at].slice(0, 15)}…${name[at].slice(-10)}` : name[at];
      const row = { x: x[at], y: y[at], text, reach: 3.4 * text.length + 3 };
      const clashes = (other) =>
        Math.abs(other.y - row.y) * scale < 18 && Math.abs(other.x - row.x) * scale < other.reach + row.reach;
      if (!rows.some(clashes)) rows.push(row);
    }
    source("names").data = table(rows, ["x", "y", "text"]);
  }

  function draw() {
    const sides = { alone: deliveries("alone"), together: deliveries("together") };
    const [note, served, used] = [drawFlows(sides), drawZones(sides), drawDcs(sides)];
    drawNames();
    const whose = state.firm === null ? "All firms" : firms.name[state.firm];
    const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
    element("status").textContent = `${whose}, ${state.side}: ${counted(served, "zone")} from ${counted(used, "DC")}.${note}`;
    for (const side of ["alone", "together"]) element(side).setAttribute("aria-pressed", side === state.side);
  }

  // Show a stretch of this width around a point, with both axes at one scale.
  function look(x, y, width) {
    const height = (width * element("canvas").clientHeight) / element("canvas").clientWidth;
    plot.x_range.setv({ start: x - width / 2, end: x + width / 2 });
    plot.y_range.setv({ start: y - height / 2, end: y + height / 2 });
  }

  function reset() {
    const { clientWidth, clientHeight } = element("canvas");
    if (clientWidth) look(data.width / 2, data.height / 2, Math.max(data.width, (data.height * clientWidth) / clientHeight));
  }

  function zoom(factor) {
    const [x, y] = [plot.x_range, plot.y_range];
    look((x.start + x.end) / 2, (y.start + y.end) / 2, (x.end - x.start) / factor);
  }

  // An outline comes as steps from point to point, which take less room than the points.
  function positions(steps) {
    let sum = 0;
    return steps.map((step) => (sum += step));
  }

  for (const [layer, lines] of Object.entries(data.outlines)) {
    const [xs, ys] = [0, 1].map((axis) => lines.map((line) => positions(line[axis])));
    source(layer).data = { xs, ys };
  }
  if (Object.keys(data.outlines).length) plot.background_fill_color = data.sea;

  const choice = element("firm");
  choice.append(new Option("All firms", ""), ...data.choices.map((firm) => new Option(firms.name[firm], firm)));
  choice.value = state.firm ?? "";
  choice.hidden = !data.choices.length;
  choice.addEventListener("change", () => {
    state.firm = choice.value === "" ? null : Number(choice.value);
    draw();
  });
  for (const side of ["alone", "together"]) {
    element(side).addEventListener("click", () => {
      state.side = side;
      draw();
    });
  }
  element("zoom-in").addEventListener("click", () => zoom(1.6));
  element("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
  element("reset").addEventListener("click", reset);

  // The wheel scrolls the page until the map is clicked, so that a reader who is passing by is not caught in it.
  let engaged = false;
  element("canvas").addEventListener("pointerdown", () => (engaged = true), true);
  element("canvas").addEventListener("pointerleave", () => (engaged = false));
  element("canvas").addEventListener("wheel", (event) => engaged || event.ctrlKey || event.stopPropagation(), true);

  reset();
  draw();
  plot.x_range.change.connect(drawNames);
  new ResizeObserver(reset).observe(element("canvas"));
})();
