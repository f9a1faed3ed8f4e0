// The steps of print_book.py that run in the browser.
{
  // Return this page's article as it is drawn, with the styles of its formulas.
  take() {
    const article = document.querySelector("article.bd-article");
    for (const input of article.querySelectorAll("input")) {
      input.setAttribute("value", input.value);
      input.toggleAttribute("checked", input.checked);
    }
    for (const option of article.querySelectorAll("option")) option.toggleAttribute("selected", option.selected);
    article.querySelectorAll("script, .headerlink, .copybtn, .gkp-downloads").forEach((e) => e.remove());
    // Of the API reference, print each name with its summary. The site has the members and parameters.
    article.querySelectorAll("dl.py > dd > :not(p:first-child)").forEach((e) => e.remove());
    const rules = document.getElementById("MJX-CHTML-styles")?.sheet.cssRules ?? [];
    return {
      heading: article.querySelector("h1").innerText.trim(),
      html: article.innerHTML,
      rules: [...rules].map((rule) => rule.cssText),
    };
  },

  // Replace this page's article by a title page with the contents, and all the chapters.
  async assemble(entries) {
    const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
    const contents = make("nav", { className: "gkp-contents" });
    const credit = [".component-author", ".extra_footer p:last-child"].map((s) => document.querySelector(s).textContent);
    contents.append(make("h1", { textContent: entries[0].heading }), make("p", { textContent: credit.map((s) => s.trim()).join(". ") }));

    const chapters = entries.map(({ name, title, heading, html, part, depth }, index) => {
      if (part) contents.append(make("h2", { textContent: part }));
      const line = make("a", { href: `#${name}`, textContent: index ? (title ?? heading) : "Summary" });
      line.style.paddingLeft = `${1.5 * depth}em`;
      line.append(make("span", { textContent: "0" }));
      contents.append(line);

      const chapter = make("div", { className: "gkp-chapter", innerHTML: html });
      chapter.querySelectorAll("[id]:not(svg *)").forEach((e) => (e.id = `${name}-${e.id}`));
      chapter.querySelector("h1").id = name;
      for (const image of chapter.querySelectorAll(".cell_output > img")) {
        const [caption, both] = [image.nextElementSibling, make("div", { className: "gkp-figure" })];
        image.before(both);
        both.append(image, ...(caption?.querySelector(".gkp-caption") ? [caption] : []));
      }
      for (const link of chapter.querySelectorAll("a[href]")) {
        const local = link.getAttribute("href").match(/^(?:(\w+)\.html)?(?:#(.*))?$/);
        if (local) link.href = `#${local[1] ?? name}${local[2] ? `-${local[2]}` : ""}`;
        else if (link.protocol === "file:") link.removeAttribute("href");
      }
      return chapter;
    });

    const formulas = [...new Set(entries.flatMap((entry) => entry.rules))].join("\n");
    const layout = `
      .gkp-chapter { break-before: page; }
      .bd-main .bd-content .bd-article :is(.gkp-chapter, .gkp-contents) h1 { display: block !important; margin: 0 0 0.4em; }
      .bd-article h1 { font-size: 1.9rem; }
      .bd-article h2 { font-size: 1.4rem; }
      .bd-article h3 { font-size: 1.1rem; }
      .bd-article dl.py { margin-bottom: 0.4em; break-inside: avoid; }
      .bd-article pre { break-inside: auto; }
      .gkp-figure, details.hide { break-inside: avoid; }
      .cell_output img { break-after: avoid; max-height: 860px; width: auto; max-width: 100%; object-fit: contain; }
      .gkp-contents { line-height: 1.45; }
      .bd-article .gkp-contents h2 { font-size: 1.1em; font-weight: bold; margin: 0.7em 0 0.1em; }
      .gkp-contents a { display: flex; justify-content: space-between; color: inherit; text-decoration: none; }
      .bd-content a::after { content: none !important; }
      #jb-print-docs-body, .bd-footer-content, .prev-next-footer, .bd-header-article { display: none !important; }`;
    document.head.append(make("style", { textContent: formulas + layout }));
    document.querySelector("article.bd-article").replaceChildren(contents, ...chapters);
    await Promise.all([...document.querySelectorAll("article img")].map((image) => image.decode()));
    document.body.getBoundingClientRect(); // A layout starts the loading of the fonts that it needs.
    await document.fonts.ready;
  },

  number(starts) {
    for (const line of document.querySelectorAll(".gkp-contents a")) {
      line.lastChild.textContent = starts[line.hash.slice(1)];
    }
  },
}
