// The browser's half of BilingualSearch in conf.py, which puts JAPANESE before it.
var splitQuery = (query) =>
  query
    .normalize("NFKC")
    .split(JAPANESE)
    .flatMap((part) => {
      if (!JAPANESE.test(part)) return part.split(/[^\p{Letter}\p{Number}_]+/u);
      return part.length === 1 ? part : [...part.slice(1)].map((last, i) => part[i] + last);
    })
    .filter(Boolean);

// Sphinx lets a page match without the terms of under three characters, so these are padded.
const stemEnglish = new window.Stemmer();
window.Stemmer = function () {
  this.stemWord = (word) => (JAPANESE.test(word) ? `${word}__` : stemEnglish.stemWord(word));
};
