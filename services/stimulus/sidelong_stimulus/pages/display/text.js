const SHRINK = 0.92;
const BREAKS_WORDS_BELOW = 0.5;
const FAMILY = 'Arial, "Liberation Sans", Helvetica, sans-serif';
const SAMPLE_PX = 200;
const LINE_PER_CAPITAL = 1.7;

/** @param {string} word */
function lettersOf(word) {
  if (!Intl.Segmenter) return [...word];
  return Array.from(new Intl.Segmenter().segment(word), ({ segment }) => segment);
}

/**
 * @param {string} paragraph
 * @param {(line: string) => boolean} fits
 * @param {boolean} breaksWords
 */
function wrap(paragraph, fits, breaksWords) {
  const pieces = paragraph
    .split(/(?<= )/)
    .flatMap((word) => (breaksWords && !fits(word) ? lettersOf(word) : [word]));
  const lines = [""];
  for (const piece of pieces) {
    const last = lines.length - 1;
    if (!lines[last] || fits(lines[last] + piece)) lines[last] += piece;
    else lines.push(piece);
  }
  return lines.map((line) => line.trim());
}

/**
 * Wraps text into a box, and shrinks it until it fits. Baselines count from the box's centre.
 * @param {CanvasRenderingContext2D} context
 * @param {string} text
 * @param {{capital_px: number, width_px: number, height_px: number}} box
 */
export function layOut(context, text, { capital_px, width_px, height_px }) {
  /** @param {string} line */
  const fits = (line) => context.measureText(line.trim()).width <= width_px;
  context.font = `${SAMPLE_PX}px ${FAMILY}`;
  const capitalPerEm = context.measureText("H").actualBoundingBoxAscent / SAMPLE_PX;
  for (let size_px = capital_px; ; size_px *= SHRINK) {
    const font = `${size_px / capitalPerEm}px ${FAMILY}`;
    context.font = font;
    const breaksWords = size_px < BREAKS_WORDS_BELOW * capital_px;
    const lines = text.split(/\r?\n/).flatMap((paragraph) => wrap(paragraph, fits, breaksWords));
    const step_px = LINE_PER_CAPITAL * size_px;
    const block_px = size_px + (lines.length - 1) * step_px;
    if ((block_px <= height_px && lines.every(fits)) || size_px < 2) {
      const first_px = size_px - block_px / 2;
      // The isolates let each line take its direction from its own letters.
      const placed = lines.map((line, index) => ({
        text: `\u2068${line}\u2069`,
        baseline_px: first_px + index * step_px,
      }));
      return { font, lines: placed };
    }
  }
}
