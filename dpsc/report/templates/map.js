// The interactive map. interactive.py supplies an empty Bokeh figure and the data; this fills one from the other.
// A name from the input is only ever set as text, never as HTML.
(async () => {
  "use strict";
  const element = (id) => document.getElementById(id);
  const data = JSON.parse(element("map-data").textContent);
  const { firms, dcs, zones } = data;
  const SIDES = ["today", "alone", "together"].filter((side) => side in data.flows);
  const bySide = (value) => Object.fromEntries(SIDES.map((side) => [side, value(side)]));
  const BEND = 0.07; // Flows curve a little, so that those along one line do not hide each other.
  const MOST_FLOWS = 4000;
  const MOST_SOURCES = 5;
  const REACH = { mouse: 12, finger: 28 }; // How near to a site, in pixels, counts as on it.
  const state = { side: "together", firm: data.firm, site: "" };
  const drawn = { dcs: [], zones: [] };
  const canvas = element("canvas");

  element("map").classList.add("live");
  canvas.style.aspectRatio = `${data.width} / ${data.height}`;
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
  const LANDLORD = -1; // The owner of a site for rent.
  const ownersColour = (owner) => (owner === LANDLORD ? data.rented : firms.colour[owner]);
  const colourOf = (dc) => ownersColour(dcs.owner[dc]);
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
    const rest = parts.length - MOST_SOURCES;
    return parts.slice(0, MOST_SOURCES).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
  }

  function loadsOf(byZone) {
    const loads = new Map();
    for (const byDc of byZone.values()) for (const [dc, load] of byDc) add(loads, dc, load);
    return loads;
  }

  function drawFlows(sides) {
    const all = (byZone) => [...byZone].flatMap(([zone, byDc]) => [...byDc].map(([dc, load]) => ({ zone, dc, load })));
    // All the plans share one scale of widths.
    const largest = Object.values(sides).flatMap(all).reduce((most, flow) => Math.max(most, flow.load), 0);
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
      const served = bySide((side) => sources(sides[side].get(zone)) || "not known");
      const colour = most > total / 2 ? ownersColour(owner) : data.neutral;
      const [x, y, name] = [zones.x[zone], zones.y[zone], zones.name[zone]];
      return { key: `zone ${zone}`, x, y, name, total, about: volume(total), ...served, colour };
    });
    rows.sort((a, b) => b.total - a.total);
    // The dots together cover about a twentieth of the map, however many they are.
    const room = (canvas.clientWidth * canvas.clientHeight) / 20;
    const area = Math.min(700 / rows[0]?.total, room / rows.reduce((sum, row) => sum + row.total, 0));
    for (const row of rows) row.size = Math.max(rows.length > 500 ? 3.5 : 7, Math.sqrt(area * row.total));
    source("zones").data = table(rows, ["x", "y", "name", "colour", "size"]);
    drawn.zones = rows;
    return rows.length;
  }

  function drawDcs(sides) {
    const loads = bySide((side) => loadsOf(sides[side]));
    const shown = [...dcs.name.keys()].filter(
      (dc) => dcs.x[dc] !== null && (state.firm === null || dcs.owner[dc] === state.firm || loads[state.side].has(dc)),
    );
    // The load of the firms in view. At a firm's own DC, what it hosts for its partners is told too.
    function figuresOf(dc, side) {
      const [whole, own] = data.loads[side][dc];
      if (state.firm === null) return { load: whole, hosted: 0 };
      return dcs.owner[dc] === state.firm ? { load: own, hosted: whole - own } : { load: loads[side].get(dc) ?? 0, hosted: 0 };
    }
    const inWords = ({ load, hosted }) =>
      load === null ? "not known" : volume(load) + (hosted > 0 ? `, and ${figure(hosted)} for partners` : "");
    const rows = shown.map((dc) => {
      const { load, hosted } = figuresOf(dc, state.side);
      return {
        key: `dc ${dc}`,
        x: dcs.x[dc],
        y: dcs.y[dc],
        name: dcs.name[dc],
        about: dcs.owner[dc] === LANDLORD ? "site for rent" : `DC of ${firms.name[dcs.owner[dc]]}`,
        ...bySide((side) => inWords(figuresOf(dc, side))),
        load,
        fill: load + hosted > 0 ? colourOf(dc) : "white",
        line: load + hosted > 0 ? "black" : colourOf(dc),
      };
    });
    rows.sort((a, b) => a.load - b.load); // The busiest are drawn last, and so lie on top.
    source("dcs").data = table(rows, ["x", "y", "name", "fill", "line"]);
    drawn.dcs = rows;
    const owners = [...new Set(shown.map((dc) => dcs.owner[dc]))].sort((a, b) => a - b);
    element("key").replaceChildren(...(owners.length > data.mostInKey ? [] : owners.map(keyEntry)));
    return rows.filter((row) => row.load).length;
  }

  function keyEntry(owner) {
    const [entry, swatch, name] = ["span", "span", "bdi"].map((tag) => document.createElement(tag));
    swatch.className = "swatch";
    swatch.style.background = ownersColour(owner);
    name.textContent = owner === LANDLORD ? "for rent" : firms.name[owner];
    entry.append(swatch, name);
    return entry;
  }

  // Name as many DCs as there is room for, the busiest first. Zooming in makes room for more.
  function drawNames() {
    const { x, y, name = [] } = source("dcs").data;
    const scale = 1 / perPixel();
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
    const sides = bySide(deliveries);
    const [note, served, used] = [drawFlows(sides), drawZones(sides), drawDcs(sides)];
    drawNames();
    listSites();
    show(state.site);
    const whose = state.firm === null ? "All firms" : firms.name[state.firm];
    const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
    element("status").textContent = `${whose}, ${state.side}: ${counted(served, "zone")} from ${counted(used, "DC")}.${note}`;
    for (const side of SIDES) element(side).setAttribute("aria-pressed", side === state.side);
  }

  // The list is the keyboard's way to a site's figures.
  function listSites() {
    const groups = Object.entries({ DCs: drawn.dcs, Zones: drawn.zones }).map(([label, rows]) => {
      const group = Object.assign(document.createElement("optgroup"), { label });
      for (const row of [...rows].sort((a, b) => a.name.localeCompare(b.name))) group.append(new Option(row.name, row.key));
      return group;
    });
    element("site").replaceChildren(new Option("Figures of…", ""), ...groups);
  }

  const sites = () => [...drawn.dcs, ...drawn.zones];
  const span = () => plot.x_range.end - plot.x_range.start;
  const middle = () => [plot.x_range, plot.y_range].map((range) => (range.start + range.end) / 2);
  const perPixel = () => span() / canvas.clientWidth;
  const pixelsOf = ({ x, y }) => [(x - plot.x_range.start) / perPixel(), (plot.y_range.end - y) / perPixel()];
  const inView = ([x, y]) => x >= 0 && y >= 0 && x <= canvas.clientWidth && y <= canvas.clientHeight;

  // The keys of the sites that lie within reach of a point, nearest first.
  function sitesNear([x, y], reach) {
    const away = sites().map((site) => [site.key, Math.hypot(...pixelsOf(site).map((at, axis) => at - [x, y][axis]))]);
    return away.filter(([, pixels]) => pixels <= reach).sort((a, b) => a[1] - b[1]).map(([key]) => key);
  }

  // Put a site's figures beside it. An empty key shows none.
  function show(key) {
    const site = sites().find((one) => one.key === key);
    const [box, ring] = [element("details"), element("ring")];
    state.site = element("site").value = site ? key : "";
    box.hidden = ring.hidden = !site || !inView(pixelsOf(site));
    if (box.hidden) return;
    const tag = (name, text = "") => Object.assign(document.createElement(name), { textContent: text });
    const lines = SIDES.flatMap((side) => [tag("br"), `${side}: ${site[side]}`]);
    box.replaceChildren(tag("b", site.name), `, ${site.about}`, ...lines);
    const [x, y] = pixelsOf(site);
    const left = Math.max(0, Math.min(x - box.offsetWidth / 2, canvas.clientWidth - box.offsetWidth));
    box.style.translate = `${left}px ${y > canvas.clientHeight / 2 ? y - 16 - box.offsetHeight : y + 16}px`;
    ring.style.translate = `${x}px ${y}px`;
  }

  // Show a stretch of this width around a point, with both axes at one scale.
  function look(x, y, width) {
    const height = (width * canvas.clientHeight) / canvas.clientWidth;
    plot.x_range.setv({ start: x - width / 2, end: x + width / 2 });
    plot.y_range.setv({ start: y - height / 2, end: y + height / 2 });
    drawNames();
    show(state.site);
  }

  function reset() {
    const { clientWidth, clientHeight } = canvas;
    if (clientWidth) look(data.width / 2, data.height / 2, Math.max(data.width, (data.height * clientWidth) / clientHeight));
  }

  // Zoom so that the point at these pixels stays where it is.
  function zoom(factor, [x, y] = [canvas.clientWidth / 2, canvas.clientHeight / 2]) {
    const shift = perPixel() * (1 - 1 / factor);
    const [midX, midY] = middle();
    look(midX + (x - canvas.clientWidth / 2) * shift, midY - (y - canvas.clientHeight / 2) * shift, span() / factor);
  }

  // Drag the map by so many pixels.
  function pan(right, down) {
    const [x, y] = middle();
    look(x - right * perPixel(), y + down * perPixel(), span());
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

  element("site").addEventListener("change", ({ target }) => {
    const key = target.value;
    const site = sites().find((one) => one.key === key);
    if (site && !inView(pixelsOf(site))) look(site.x, site.y, span());
    show(key);
  });
  const choice = element("firm");
  choice.append(new Option("All firms", ""), ...data.choices.map((firm) => new Option(firms.name[firm], firm)));
  choice.value = state.firm ?? "";
  choice.hidden = !data.choices.length;
  choice.addEventListener("change", () => {
    state.firm = choice.value === "" ? null : Number(choice.value);
    draw();
  });
  for (const side of SIDES) {
    element(side).addEventListener("click", () => {
      state.side = side;
      draw();
    });
  }
  element("zoom-in").addEventListener("click", () => zoom(1.6));
  element("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
  element("reset").addEventListener("click", reset);

  function pointOf(event) {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  // The centre of the pointers that are down, and how far apart they are.
  const pointers = new Map();
  function grip() {
    const [a, b = a] = pointers.values();
    return { x: (a[0] + b[0]) / 2, y: (a[1] + b[1]) / 2, gap: Math.hypot(a[0] - b[0], a[1] - b[1]) };
  }

  // The wheel scrolls the page until the map is clicked, so that a reader who is passing by is not caught in it.
  // For the same reason page.css leaves a swipe up or down to the browser, which then cancels the pointer.
  let engaged = false;
  let dragged = 0;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    if (!pointers.size) dragged = 0;
    engaged = true;
    pointers.set(event.pointerId, pointOf(event));
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) {
      const [key = ""] = sitesNear(pointOf(event), REACH.mouse);
      if (key !== state.site) show(key);
      return;
    }
    const before = grip();
    pointers.set(event.pointerId, pointOf(event));
    const after = grip();
    const [right, down] = [after.x - before.x, after.y - before.y];
    dragged += Math.hypot(right, down);
    pan(right, event.pointerType === "touch" && pointers.size === 1 ? 0 : down);
    if (before.gap && after.gap) zoom(after.gap / before.gap, [after.x, after.y]);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId) || dragged > 8) return;
    // A second tap goes on to the next site, since a DC often lies on top of a zone.
    const near = sitesNear(pointOf(event), event.pointerType === "mouse" ? REACH.mouse : REACH.finger);
    show(near[(near.indexOf(state.site) + 1) % near.length] ?? "");
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", (event) => {
    engaged = false;
    if (event.pointerType === "mouse") show("");
  });
  canvas.addEventListener("wheel", (event) => {
    if (!engaged && !event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 500)), pointOf(event));
  });
  const keys = {
    ArrowLeft: () => pan(60, 0),
    ArrowRight: () => pan(-60, 0),
    ArrowUp: () => pan(0, 60),
    ArrowDown: () => pan(0, -60),
    "+": () => zoom(1.6),
    "-": () => zoom(1 / 1.6),
    Escape: () => show(""),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });

  reset();
  draw();
  new ResizeObserver(reset).observe(canvas);
})();
