// Puts the sections that hold the whole query before Sphinx's hits; see tools/search.py.
function escapeHtml(text) {
  return Object.assign(document.createElement("p"), { textContent: text }).innerHTML;
}

// What the British and the American spelling of a word have in common, without accents.
function fold(word) {
  return word
    .toLowerCase()
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/(?<=[iy])z/g, "s") // regularize
    .replace(/ae/g, "e") // haemoglobin
    .replace(/(?<=...)our/g, "or") // coloured
    .replace(/(?<=..[bt])re(?=s?$)/, "er") // centre
    .replace(/(?<=...e)ll(?=ed|ing)/, "l"); // modelled
}

// Spells each word as the book does: "Gruneisen" becomes "Grüneisen".
// The titles in the bibliography are spelt as their authors chose, so they do not count.
function respell(query) {
  const own = BOOK_SECTIONS.filter(({ page }) => !page.endsWith("bibliography"));
  const book = own.map(({ heading, text }) => `${heading} ${text}`).join(" ");
  const words = [...new Set(book.match(/\p{L}+/gu))].sort((a, b) => a.length - b.length);
  return query.normalize().replace(/\p{L}+/gu, (typed) => {
    if (phrasePattern(typed).test(book)) return typed;
    return words.find((word) => fold(word).startsWith(fold(typed))) ?? typed;
  });
}

// Matches the query from the start of a word; "Table 5" is not in "Table 5.1".
function phrasePattern(query) {
  const words = query.match(/[\p{L}\p{N}_]+/gu);
  if (!words) return null;
  const end = /\d$/.test(words.at(-1)) ? "(?!\\.?\\d)" : "";
  return new RegExp(`(?<![\\p{L}\\p{N}])${words.join("[\\s'’.–-]+")}${end}`, "giu");
}

// A heading counts most, then the bold name of a theorem or a term, then mentions.
function sectionScore(section, pattern) {
  const count = (text) => text.match(pattern)?.length ?? 0;
  const score =
    20 * Math.min(count(section.heading), 1) +
    15 * Math.min(count(section.bold), 1) +
    Math.min(count(section.text), 5);
  const weight = /^(Exercise|Homework|Solution)/.test(section.heading) ? 0.4 : 1;
  return score * weight * (section.teaches ? 1.5 : 1);
}

function sectionHits(query) {
  const pattern = phrasePattern(query);
  return (pattern ? BOOK_SECTIONS : [])
    .map((section) => ({ ...section, score: sectionScore(section, pattern) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .map(({ page, chapter, anchor, heading, text, score }) => {
      const start = Math.max(text.search(pattern) - 60, 0);
      const excerpt = text && escapeHtml(`…${text.slice(start, start + 160)}…`);
      const title = chapter === heading ? chapter : `${chapter} > ${heading}`;
      return [page, escapeHtml(title), `#${anchor}`, excerpt, score, ""];
    });
}

// Sphinx lists its hits from last to first, and highlights every term inside any word.
document.addEventListener(
  "DOMContentLoaded",
  () => {
    const sphinxQuery = Search.query;
    Search.query = (query) => sphinxQuery(respell(query));
    const sphinxSearch = Search._performSearch;
    Search._performSearch = (query, terms, excluded, highlight, objects) => {
      for (const set of [highlight, objects]) {
        set.forEach((term) => term.length < 3 && set.delete(term));
      }
      localStorage.setItem("sphinx_highlight_terms", [...highlight].join(" "));
      const words = sphinxSearch(query, terms, excluded, highlight, objects);
      const sections = sectionHits(query).reverse();
      const isNamed = ([, , anchor]) => anchor.endsWith(`.${query.trim().split(".").at(-1)}`);
      const isListed = ([page, , anchor]) =>
        sections.some((hit) => hit[0] === page && (!anchor || hit[2] === anchor));
      const others = words.filter((hit) => !isNamed(hit) && !isListed(hit));
      return [...others, ...sections, ...words.filter(isNamed)];
    };
  },
  { capture: true }, // before Sphinx starts its search
);
