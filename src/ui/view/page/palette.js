// Colours for conditions and subjects. The first stay apart with any common colour blindness, and
// are the report's.

const COLOURS = [
  "#2b6a9b", "#c9741c", "#2f8f7a", "#8b5fa8", "#6b7682", "#b5485d", "#8a8a1f", "#3aa0c8", "#8c5a3c", "#d17bb0",
];

/** @param {number} index */
export function colourNumber(index) {
  return COLOURS[index % COLOURS.length];
}
