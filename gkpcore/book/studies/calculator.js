// The functions `advise` and `missing_db` of adviser.py. A test holds the two equal.
(() => {
  // The logarithm of the rate and its error. Below the curve's first sigma they stay as they are there.
  function interpolate(curve, sigma) {
    const above = curve.findIndex(([level]) => level >= sigma);
    if (above === 0) return curve[0].slice(1);
    const [low, high] = [curve[above - 1], curve[above]];
    const share = (sigma ** -2 - low[0] ** -2) / (high[0] ** -2 - low[0] ** -2);
    return [1, 2].map((k) => (1 - share) * low[k] + share * high[k]);
  }

  function reaching(options, sigma, target) {
    const found = [];
    for (const [design, settings, modes, extrapolated, curve] of options) {
      if (sigma > curve.at(-1)[0]) continue;
      const [value, error] = interpolate(curve, sigma);
      const isBound = sigma < curve[0][0];
      if (value + error <= Math.log(target)) found.push({ design, settings, modes, extrapolated, value, error, isBound });
    }
    found.sort((a, b) => a.modes - b.modes || a.extrapolated - b.extrapolated || a.value - b.value);
    return found.filter((x, k) => found.findIndex((y) => y.design === x.design) === k);
  }

  function check({ settings, value }, noise, sigma, model) {
    if (!settings) return `DisplacementNoise(Lattice.hexagonal(), ${sigma.toFixed(4)}).gkp_probabilities()`;
    const rounds = model === "perfect checks" ? 1 : Number(settings.match(/\bd=(\d+)/)[1]);
    if (Math.exp(value) < 1e-4 && rounds === 1) return `rare_failure_rate(${noise}, ${settings})`;
    const power = Math.ceil(1 - Math.log10(Math.exp(value) * rounds));
    const remark = power > 6 ? "  # Too rare to count on a laptop." : "";
    return `simulate(${noise}, ${settings}, shots=10**${Math.min(power, 9)}).rate / ${rounds}${remark}`;
  }

  function inWords({ settings, modes, extrapolated, value, error, isBound }) {
    const sizes = ["d", "width", "r"].flatMap((name) => settings.match(new RegExp(`\\b${name}=[\\d.]+`)) ?? []);
    const code = settings ? ` (${[settings.match(/code='(\w+)'/)[1], ...sizes].join(", ")})` : "";
    const factor = Number(Math.exp(error).toPrecision(2));
    const doubt = error && !isBound ? `, with a standard error of a factor ${factor}` : "";
    const source = extrapolated ? "extrapolated" : error ? "measured" : "computed";
    const rate = `${isBound ? "below " : ""}${Math.exp(value).toExponential(0)}`;
    return `${modes} ${modes > 1 ? "modes" : "mode"}${code}. The ${source} rate is ${rate}${doubt}. To check it:`;
  }

  // A number, or for a share also a percentage. Anything else is NaN.
  function read({ name, value }) {
    const [, digits, percent] = value.match(/^\s*([\d.]+(?:e[-+]?\d+)?)\s*(%?)\s*$/i) ?? [];
    return percent && name === "squeezing_db" ? NaN : Number((digits / (percent ? 100 : 1)).toPrecision(12));
  }

  function start(root) {
    const { options, start } = JSON.parse(root.querySelector("script[type]").textContent);
    const [form, summary, list] = ["form", "p", "ul"].map((tag) => root.querySelector(tag));
    const fields = [...form.querySelectorAll("[type=text]")];

    function update() {
      list.replaceChildren();
      for (const field of fields) {
        const [low, high] = JSON.parse(field.dataset.range);
        if (read(field) >= low && read(field) <= high) continue;
        const name = field.labels[0].textContent.trim();
        summary.textContent = `The ${name} must be a number from ${low} to ${high}, such as ${field.placeholder}.`;
        return;
      }
      if (!form.side_info.checked && form.model.value !== "perfect checks") {
        summary.textContent = "Without side information, only perfect checks were simulated.";
        return;
      }
      const [decibels, loss, target] = fields.map(read);
      const choices = options[form.model.value][Number(form.side_info.checked)];
      const sigmaWith = (more) => Math.sqrt(10 ** (-(decibels + more) / 10) + loss);
      const answers = reaching(choices, sigmaWith(0), target);
      const [percent, alone] = [Number((100 * loss).toPrecision(6)), (-20 * Math.log10(sigmaWith(0))).toFixed(1)];
      summary.textContent = `With a loss of ${percent} %, σ is ${sigmaWith(0).toFixed(3)}, as for ${alone} dB without loss.`;
      summary.textContent += " A design that is not listed misses the target in our data, extrapolated to d=15.";
      if (!answers.length) {
        const k = [...Array(201).keys()].find((k) => reaching(choices, sigmaWith(k / 10), target).length);
        const remedy = k ? `It takes ${(k / 10).toFixed(1)} dB more squeezing.` : "No squeezing makes up for the loss.";
        summary.textContent += ` That holds for all of them. ${remedy}`;
      }
      for (const answer of answers) {
        const item = list.appendChild(document.createElement("li"));
        item.appendChild(document.createElement("b")).textContent = `${answer.design}: `;
        item.append(inWords(answer));
        const call = check(answer, `squeezing_db=${decibels}, loss=${loss}`, sigmaWith(0), form.model.value);
        item.appendChild(document.createElement("code")).textContent = call;
      }
    }

    for (const field of fields) field.value = start[field.name];
    if (start.target < 0.001) form.target.value = start.target.toExponential();
    form.model.value = start.model;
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
