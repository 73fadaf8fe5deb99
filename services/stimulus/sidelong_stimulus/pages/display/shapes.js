/** @import { Shape } from "./messages" */

const GRATING_CYCLES = 4;
const GRATING_PX = 128;
const GAP_RAD = 0.3;

/** @type {HTMLCanvasElement | undefined} */
let gabor;

/** Upright stripes under a Gaussian window, which lets the background through. */
function gaborPatch() {
  if (gabor) return gabor;
  const pixels = new ImageData(GRATING_PX, GRATING_PX);
  for (let index = 0; index < GRATING_PX ** 2; index++) {
    const x = ((index % GRATING_PX) + 0.5) / GRATING_PX - 0.5;
    const y = (Math.floor(index / GRATING_PX) + 0.5) / GRATING_PX - 0.5;
    const grey = 127.5 * (1 + Math.sin(2 * Math.PI * GRATING_CYCLES * x));
    const radius = Math.hypot(x, y);
    const opacity = radius > 0.5 ? 0 : 255 * Math.exp(-((radius / 0.2) ** 2) / 2);
    pixels.data.set([grey, grey, grey, opacity], 4 * index);
  }
  gabor = Object.assign(document.createElement("canvas"), {
    width: GRATING_PX,
    height: GRATING_PX,
  });
  gabor.getContext("2d")?.putImageData(pixels, 0, 0);
  return gabor;
}

/**
 * Draws a shape around the origin, in the context's colour.
 * @param {CanvasRenderingContext2D} context
 * @param {Shape} shape
 * @param {number} width
 * @param {number} height
 */
export function drawFigure(context, shape, width, height) {
  const stroke = width / 5;
  context.beginPath();
  switch (shape.kind) {
    case "rectangle":
      return context.fillRect(-width / 2, -height / 2, width, height);
    case "cross":
      context.rect(-width / 2, -stroke / 2, width, stroke);
      context.rect(-stroke / 2, -width / 2, stroke, width);
      return context.fill();
    case "disc":
      context.arc(0, 0, width / 2, 0, 2 * Math.PI);
      return context.fill();
    case "ring": {
      const gap = shape.gap ? GAP_RAD : 0;
      context.lineWidth = stroke;
      context.arc(0, 0, (width - stroke) / 2, gap - Math.PI / 2, 1.5 * Math.PI - gap);
      return context.stroke();
    }
    case "line":
      context.lineWidth = Math.max(width / 10, 1);
      context.lineCap = "round";
      context.lineJoin = "round";
      for (const [x, y] of shape.points) context.lineTo(x * width, -y * width);
      return context.stroke();
    case "grating":
      return context.drawImage(gaborPatch(), -width / 2, -width / 2, width, width);
  }
}

/**
 * On a white card, since many board symbols are black on nothing.
 * @param {CanvasRenderingContext2D} context
 * @param {HTMLImageElement} image
 * @param {number} width
 * @param {number} height
 */
export function drawPicture(context, image, width, height) {
  context.fillStyle = "#ffffff";
  context.fillRect(-width / 2, -height / 2, width, height);
  const [natural_x, natural_y] = [image.naturalWidth || 1, image.naturalHeight || 1];
  const scale = 0.92 * Math.min(width / natural_x, height / natural_y);
  const [x, y] = [scale * natural_x, scale * natural_y];
  context.drawImage(image, -x / 2, -y / 2, x, y);
}
