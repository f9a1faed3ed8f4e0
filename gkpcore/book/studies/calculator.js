// The functions `predicted`, `cheapest` and `advise` of book/what_to_build.ipynb. A test holds the two equal.
(() => {
  // As numpy.interp, for rows whose first entry is x. It returns all the other entries.
  function interpolate(x, rows) {
    const above = rows.findIndex((row) => row[0] >= x);
    if (above <= 0) return rows.at(above).slice(1);
    const [low, high] = [rows[above - 1], rows[above]];
    const share = (x - low[0]) / (high[0] - low[0]);
    return low.map((value, k) => (1 - share) * value + share * high[k]).slice(1);
  }

  function* predicted({ code, sizes }, side, sigma) {
    const known = [];
    for (const [d, points] of sizes[side]) {
      if (sigma > points[0][0]) continue;
      const rows = points.map(([level, rate, ...rest]) => [level ** -2, Math.log(rate), ...rest]);
      known.push([d, ...interpolate(sigma ** -2, rows), Number(sigma < points.at(-1)[0])]);
    }
    if (!known.length) return;
    for (let d = known[0][0]; d <= known.at(-1)[0]; d += 2) {
      const [logRate, error, r, isBound] = interpolate(d, known);
      const modes = { planar: d ** 2 + (d - 1) ** 2, rotated: d ** 2 }[code] ?? d;
      yield { r, code, d, modes, rate: Math.exp(logRate), error, isBound: isBound > 0 };
    }
  }

  function cheapest(designs, side, sigma, target) {
    const all = designs.flatMap((design) => [...predicted(design, side, sigma)]);
    return all.filter((x) => x.rate <= target).sort((a, b) => a.modes - b.modes || a.rate - b.rate)[0];
  }

  function inWords({ r, code, d, modes, rate, error, isBound }) {
    const value = rate.toExponential(1);
    const reached = isBound ? `below ${value}` : error ? `${value} ± ${Math.round(100 * error)} %` : value;
    return `${modes} modes. Take r = ${Number(r.toFixed(2))} and the ${code} code of d = ${d}. Its error rate is ${reached}.`;
  }

  function start(root) {
    const { families, limits, start } = JSON.parse(root.querySelector("script[type]").textContent);
    const [form, summary, list] = ["form", "p", "ul"].map((tag) => root.querySelector(tag));
    const fields = [...form.querySelectorAll("[type=number]")];

    function update() {
      list.replaceChildren();
      const wrong = fields.find((field) => !field.validity.valid);
      if (wrong) {
        const name = wrong.labels[0].textContent.trim();
        summary.textContent = `The ${name} must be a number from ${wrong.min} to ${wrong.max}.`;
        return;
      }
      const [loss, decibels, target] = fields.map((field) => field.valueAsNumber);
      const side = Number(form.side_info.checked);
      const sigma = Math.sqrt(loss + 10 ** (-decibels / 10));
      const lack = sigma > limits[side] ? "out of reach." : "beyond our data.";
      summary.textContent = `The shifts have σ = ${sigma.toFixed(3)}.`;
      for (const [name, designs] of Object.entries(families)) {
        const choice = cheapest(designs, side, sigma, target);
        const item = list.appendChild(document.createElement("li"));
        item.appendChild(document.createElement("b")).textContent = `${name}: `;
        item.append(choice ? inWords(choice) : lack);
      }
    }

    for (const field of fields) field.value = start[field.name];
    if (start.target < 0.001) form.target.value = start.target.toExponential();
    form.side_info.checked = start.side_info;
    form.addEventListener("input", update);
    form.addEventListener("submit", (event) => event.preventDefault());
    update();
  }

  for (const root of document.querySelectorAll(".gkp-calculator:not([data-started])")) {
    root.dataset.started = "yes";
    start(root);
  }
})();
