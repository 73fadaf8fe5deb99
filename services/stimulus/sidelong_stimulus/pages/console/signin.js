import { ApiError, takeFromAddress } from "../shared/api.js";
import { find } from "../shared/dom.js";
import { api } from "./state.js";

const KEY = "sidelong.operator-token";

/** Gives why a token does not open the console, or null if it does. @param {string} token */
async function tryToken(token) {
  api.token = token;
  try {
    if (!/^[!-~]+$/.test(token)) return "That is no token. Paste the whole sign-in link.";
    const { scope } = await api.get("/v1/whoami");
    if (scope !== "operator") return `The console needs an operator's token, not a ${scope} token.`;
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    return error.message;
  }
  localStorage.setItem(KEY, token);
  return null;
}

/** Takes the token from the sign-in link, from an earlier visit, or from the form. */
export async function signIn() {
  const token = takeFromAddress("token") ?? localStorage.getItem(KEY);
  const problem = find("signin-problem", HTMLElement);
  problem.textContent = token && (await tryToken(token));
  if (token && !problem.textContent) return;
  const form = find("signin", HTMLFormElement);
  form.hidden = false;
  await new Promise((resolve) => {
    form.onsubmit = async (event) => {
      event.preventDefault();
      const typed = find("token", HTMLInputElement).value.trim();
      problem.textContent = await tryToken(typed.match(/token=([^&]+)/)?.[1] ?? typed);
      if (!problem.textContent) resolve(null);
    };
  });
  form.hidden = true;
}

export function signOut() {
  localStorage.removeItem(KEY);
  location.reload();
}
