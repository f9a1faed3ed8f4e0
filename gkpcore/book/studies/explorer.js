// Draws the explorer from the numbers that explorer.py has put beside it.
for (const root of document.querySelectorAll(".gkp-explorer:not([data-ready])")) {
  root.dataset.ready = "yes";
  const find = (selector) => root.querySelector(selector);
  const control = (name) => find(`[name=${name}]`);
  const { series, colours, paulis, reach } = JSON.parse(find("script").textContent);
  const unticked = new Set();

  const draw = (parent, tag, attributes, text = "") => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  };
  const label = (svg, x, y, text, anchor = "middle") => draw(svg, "text", { x, y, "text-anchor": anchor }, text);
  const upright = (svg, x, y, text) =>
    draw(svg, "text", { transform: `translate(${x} ${y}) rotate(-90)`, "text-anchor": "middle" }, text);

  // Round values between two ends, at most `most` steps apart.
  const ticks = (low, high, most) => {
    const step = [0.01, 0.02, 0.05, 0.1, 0.2, 1, 2, 5, 10].find((size) => (high - low) / size <= most);
    const values = [];
    for (let k = Math.ceil(low / step - 1e-9); k * step <= high + 1e-9; k++) values.push(+(k * step).toFixed(2));
    return values;
  };

  // Each menu offers what the ones before it leave. What the reader chose last is kept for when it is
  // there again. Meanwhile the nearest choice stands in for it, and a notice says so.
  const wanted = { code: series[0].code, info: series[0].info, r: "2" };
  const distanceFromWanted = {
    code: () => 0,
    info: (name) => {
      const [ours, theirs] = [name, wanted.info].map((text) => text.split(", "));
      const unshared = [...ours, ...theirs].filter((word) => !ours.includes(word) || !theirs.includes(word));
      return unshared.length + (unshared.includes("side information") ? 10 : 0);
    },
    r: (ratio) => Math.abs(ratio - wanted.r),
  };
  const chosenSeries = () => {
    let left = series;
    const missing = [];
    for (const name of ["code", "info", "r"]) {
      const menu = control(name);
      const values = [...new Set(left.map((s) => s[name]))];
      if (values.join() !== [...menu.options].map((option) => option.value).join()) {
        menu.replaceChildren(...values.map((value) => new Option(value)));
      }
      const nearest = [...values].sort((a, b) => distanceFromWanted[name](a) - distanceFromWanted[name](b));
      menu.value = values.includes(wanted[name]) ? wanted[name] : nearest[0];
      if (menu.value !== wanted[name]) missing.push(name === "r" ? `r = ${wanted.r}` : `"${wanted[name]}"`);
      left = left.filter((s) => s[name] === menu.value);
    }
    find(".gkp-notice").textContent = missing.length
      ? `There are no results here for ${missing.join(" and ")}. The nearest are shown.`
      : "";
    return left[0];
  };

  const offerDistances = ({ points, rare }) => {
    const distances = [...new Set([...points, ...rare].map(([d]) => d))].sort((a, b) => a - b);
    const place = find(".gkp-distances");
    if (place.dataset.shown !== distances.join()) {
      place.dataset.shown = distances.join();
      place.replaceChildren();
      for (const d of distances) {
        const box = Object.assign(document.createElement("input"), { type: "checkbox", name: `d${d}` });
        box.style.accentColor = colours[d];
        box.oninput = () => (box.checked ? unticked.delete(d) : unticked.add(d));
        place.appendChild(document.createElement("label")).append(box, ` d = ${d}`);
        place.append(" ");
      }
    }
    for (const d of distances) control(`d${d}`).checked = !unticked.has(d);
    return distances.filter((d) => !unticked.has(d));
  };

  // A dot is one counted point or one rare rate, with the ends of its bar.
  const dotsOf = ({ points, rare }, log) => [
    ...points.map(([d, sigma, errors, shots, low, high, unsure]) => ({
      d, sigma, low, high,
      rate: log && !errors ? high : errors / shots,
      kind: errors || !log ? "point" : "limit",
      text:
        `${errors.toLocaleString("en")} failures in ${shots.toLocaleString("en")} shots; ` +
        `95 % interval ${low.toPrecision(3)} to ${high.toPrecision(3)}; ${unsure} shots unsure.`,
    })),
    ...rare.map(([d, sigma, rate, error]) => ({
      d, sigma, rate,
      low: Math.max(rate - 2 * error, rate / 10),
      high: rate + 2 * error,
      kind: "rare",
      text: `${rate.toExponential(2)} ± ${error.toExponential(0)}, by the method for rare failures.`,
    })),
  ];

  const drawCurves = (chosen, distances, level) => {
    const { fit } = chosen;
    const svg = find(".gkp-curves");
    const readout = find(".gkp-readout");
    control("zoom").disabled = !fit;
    control("log").disabled = !chosen.points.length;
    const log = control("log").checked || !chosen.points.length;
    const zoom = fit && control("zoom").checked;
    const all = dotsOf(chosen, log).filter((dot) => !zoom || Math.abs(dot.sigma - fit[0]) < 0.031);
    const margin = zoom ? 0.004 : 0.01;
    const first = Math.min(...all.map((dot) => dot.sigma)) - margin;
    const last = Math.max(...all.map((dot) => dot.sigma)) + margin;
    const scale = log ? (rate) => Math.log10(rate) : (rate) => rate;
    const lowest = Math.min(...all.map((dot) => scale(dot.rate)));
    const highest = Math.max(...all.map((dot) => scale(dot.high)));
    const bottom = log ? Math.floor(lowest) : zoom ? lowest - 0.02 : 0;
    const top = log ? Math.max(Math.ceil(highest), bottom + 1) : highest;
    const x = (sigma) => 60 + (450 * (sigma - first)) / (last - first);
    const height = (value) => 295 - (270 * (Math.max(value, bottom) - bottom)) / (top - bottom);
    const y = (rate) => height(scale(rate));

    svg.replaceChildren();
    readout.textContent = "Point at a dot, or tap it, for its numbers.";
    for (const value of ticks(bottom, top, 8).filter((tick) => !log || Number.isInteger(tick))) {
      draw(svg, "line", { x1: 60, x2: 510, y1: height(value), y2: height(value), stroke: "#ddd" });
      label(svg, 56, height(value) + 4, log ? `1e${value}` : value, "end");
    }
    for (const sigma of ticks(first, last, 9)) label(svg, x(sigma), 312, sigma.toFixed(2));
    label(svg, 285, 333, "shift standard deviation σ");
    upright(svg, 14, 160, chosen.info.includes("rounds") ? "logical error rate over all rounds" : "logical error rate");
    const title = `${chosen.code} code, r = ${chosen.r}`;
    label(svg, 60, 15, title, "start");
    if (fit) {
      draw(svg, "line", { x1: x(fit[0]), x2: x(fit[0]), y1: 22, y2: 295, stroke: "black", class: "gkp-threshold" });
      const name = fit[2] ? "small codes cross at" : "crossing";
      label(svg, 510, 15, `${name} ${fit[1]}`, "end");
    }
    if (first < level && level < last) {
      draw(svg, "line", { x1: x(level), x2: x(level), y1: 22, y2: 295, stroke: "#777", "stroke-dasharray": "4 4" });
    }
    for (const d of distances) {
      const stroke = colours[d];
      const dots = all.filter((dot) => dot.d === d).sort((a, b) => a.sigma - b.sigma);
      const path = dots.filter((dot) => dot.kind !== "limit").map((dot) => `${x(dot.sigma)},${y(dot.rate)}`);
      draw(svg, "polyline", { points: path.join(" "), fill: "none", stroke });
      for (const dot of dots) {
        const [across, up] = [x(dot.sigma), y(dot.rate)];
        const look = { class: `gkp-${dot.kind}`, fill: dot.kind === "point" ? stroke : "white", stroke, tabindex: 0 };
        let mark;
        if (dot.kind === "limit") {
          mark = draw(svg, "path", { d: `M${across - 5} ${up}h10l-5 8z`, ...look });
        } else {
          draw(svg, "line", { x1: across, x2: across, y1: y(dot.low), y2: y(dot.high), stroke });
          mark = draw(svg, "circle", { cx: across, cy: up, r: 4, ...look });
        }
        const decibels = chosen.info.includes("gates") ? ` (${(-20 * Math.log10(dot.sigma)).toFixed(2)} dB)` : "";
        const place = `d = ${d}, σ = ${Number(dot.sigma.toPrecision(4))}${decibels}`;
        mark.onpointerenter = mark.onfocus = () => (readout.textContent = `${place}: ${dot.text}`);
      }
    }
  };

  const drawPlane = ({ plane, info }, sigma) => {
    const svg = find(".gkp-plane");
    const unit = 135 / reach;
    svg.replaceChildren();
    const frame = draw(svg, "svg", { x: 55, y: 25, width: 270, height: 270, viewBox: "-135 -135 270 270" });
    frame.style.width = "270px";
    plane.centres.forEach(([q, p], k) => {
      const corners = plane.cell.map(([dq, dp]) => `${unit * (q + dq)},${-unit * (p + dp)}`);
      const look = { fill: paulis[plane.errors[k]], "fill-opacity": 0.55, stroke: "#555", "stroke-width": 0.5 };
      draw(frame, "polygon", { points: corners.join(" "), class: "gkp-cell", ...look });
      label(frame, unit * q, 4 - unit * p, "IXYZ"[plane.errors[k]]);
    });
    for (const k of [1, 2, 3]) draw(frame, "circle", { r: k * sigma * unit, "fill-opacity": 0.08, stroke: "black" });
    for (const value of [-3, -2, -1, 0, 1, 2, 3]) {
      label(svg, 190 + unit * value, 312, value);
      label(svg, 48, 164 - unit * value, value, "end");
    }
    label(svg, 190, 333, "shift of q");
    upright(svg, 18, 160, "shift of p");
    label(svg, 190, 15, `the noise at σ = ${sigma}`);
    const [pX, pY, pZ, decibels] = plane.noise[Math.round(100 * sigma)];
    const swap = info.startsWith("XZZX") ? " On every other qubit, X and Z are swapped." : "";
    const unbroken = (textContent) => Object.assign(document.createElement("span"), { textContent });
    const [x, y, z] = [pX, pY, pZ].map((p, k) => unbroken(`${"XYZ"[k]} ${p.toPrecision(2)}`));
    find(".gkp-bias").replaceChildren(
      "The probabilities of a qubit's errors are ", x, ", ", y, " and ", z,
      ". The paper's total squeezing is ", unbroken(`${decibels.toFixed(1)} dB`), `.${swap}`,
    );
  };

  const update = () => {
    const chosen = chosenSeries();
    const sigma = Number(control("sigma").value);
    drawCurves(chosen, offerDistances(chosen), sigma);
    drawPlane(chosen, sigma);
  };

  // On the site, the address holds the view, so that it can be reloaded and shared. Jupyter's is not ours.
  const onSite = Boolean(root.closest(".bd-article"));
  const writeAddress = () => {
    const view = new URLSearchParams({ ...wanted, sigma: control("sigma").value });
    for (const name of ["log", "zoom"]) if (control(name).checked) view.set(name, 1);
    if (unticked.size) view.set("hide", [...unticked].join());
    history.replaceState(null, "", `?${view}`);
  };
  const readAddress = () => {
    const view = new URLSearchParams(onSite ? location.search : "");
    for (const name of Object.keys(wanted)) wanted[name] = view.get(name) ?? wanted[name];
    control("sigma").value = view.get("sigma") ?? control("sigma").defaultValue;
    for (const name of ["log", "zoom"]) control(name).checked = view.has(name);
    unticked.clear();
    for (const d of view.get("hide")?.split(",") ?? []) unticked.add(Number(d));
    update();
  };

  find("form").oninput = ({ target }) => {
    if (target.name in wanted) wanted[target.name] = target.value;
    update();
    if (onSite) writeAddress();
  };
  wanted.r = chosenSeries().r;
  addEventListener("pageshow", readAddress);
  readAddress();
}
