/** @import { Flicker } from "./messages" */

/**
 * How bright a frame is, from 0 to 1 in linear light. It follows from the time and not from a
 * count of frames, so that a dropped frame cannot shift the phase.
 * @param {Flicker} flicker
 * @param {number} elapsed_s From phase zero to the start of the frame.
 * @param {number} frame_s
 */
export function luminance({ frequency_hz, duty, period_frames }, elapsed_s, frame_s) {
  if (period_frames) {
    const frame = Math.round(elapsed_s * frequency_hz * period_frames) % period_frames;
    const lit = Math.min(Math.max(Math.round(duty * period_frames), 1), period_frames - 1);
    return frame < lit ? 1 : 0;
  }
  // A frame holds its value, so it takes the sine's at its middle.
  const cycles = (elapsed_s + frame_s / 2) * frequency_hz;
  return (1 + Math.cos(2 * Math.PI * (cycles - duty / 2))) / 2;
}

/** @param {string} colour @param {number} channel */
function linear(colour, channel) {
  const value = Number.parseInt(colour.slice(1 + 2 * channel, 3 + 2 * channel), 16) / 255;
  return value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;
}

/**
 * Mixes two sRGB colours as light mixes. Mixing their codes would add harmonics to a sine.
 * @param {string} dark @param {string} lit @param {number} share
 */
export function mix(dark, lit, share) {
  const codes = [0, 1, 2].map((channel) => {
    const light = (1 - share) * linear(dark, channel) + share * linear(lit, channel);
    const value = light <= 0.0031308 ? light * 12.92 : 1.055 * light ** (1 / 2.4) - 0.055;
    return Math.round(255 * value);
  });
  return `rgb(${codes.join(" ")})`;
}
