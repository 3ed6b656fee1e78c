// Light or dark, and the style sheet's colours for what is drawn by script.

import { state, update } from "./state.js";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.onchange = () => update();
const known = new Map();

export const theme = () => state.theme ?? (prefersDark.matches ? "dark" : "light");

export function applyTheme() {
  if (document.documentElement.dataset.theme === theme()) return;
  document.documentElement.dataset.theme = theme();
  known.clear();
}

export function colour(name) {
  if (!known.has(name)) known.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  return known.get(name);
}

/** Return the colour that lies this share of the way from one to the other. */
export function mix(from, to, share) {
  const channel = (name, i) => parseInt(colour(name).slice(1 + 2 * i, 3 + 2 * i), 16);
  return `rgb(${[0, 1, 2].map((i) => Math.round(channel(from, i) * (1 - share) + channel(to, i) * share))})`;
}
