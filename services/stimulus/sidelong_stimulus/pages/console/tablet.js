import { fill, make } from "../shared/dom.js";
import { api, state, watch } from "./state.js";
import { attempt, button, note, row } from "./widgets.js";
import { timeOf } from "./words.js";

/** @param {() => boolean} shown */
export function tabletStep(shown) {
  const status = make("div", "stack");
  const pairing = make("div", "pairing");

  async function offerCode() {
    const body = { participant: state.participantId, label: "Tablet" };
    const { code, qr, url, expires, advice } = await api.post("/v1/pairing-codes", body);
    const here = { href: `/display#code=${encodeURIComponent(code)}`, target: "_blank" };
    fill(
      pairing,
      make("img", { src: qr, alt: "QR code that connects a tablet" }),
      make(
        "div",
        "stack",
        make(
          "p",
          {},
          "Scan this with the tablet's camera. Or open ",
          make("code", {}, url.split("#")[0]),
          " there and type:",
        ),
        make("strong", "code", code),
        note(
          `It works once, until ${timeOf(expires)}. `,
          make("a", here, "Use a window on this computer instead"),
          ".",
        ),
        advice && make("p", "callout", advice),
      ),
    );
  }

  watch(
    () => state.session?.display,
    (screen) => {
      if (!screen)
        return fill(
          status,
          note("Stand the tablet straight in front of the person's eyes, on its long side."),
        );
      const { width_cm, height_cm, distance_cm, refresh_hz } = screen;
      const size = `${Math.round(width_cm)} × ${Math.round(height_cm)} cm`;
      const facts = `${size}, ${distance_cm} cm from the eyes, ${Math.round(refresh_hz)} Hz`;
      fill(status, make("p", "callout good", `A display is connected: ${facts}.`));
    },
  );
  watch(
    () => [shown() && state.session && !state.session.display, state.participantId],
    ([needed]) => (needed ? attempt(offerCode) : fill(pairing)),
  );
  return [status, pairing, row(button("New pairing code", offerCode))];
}
