// What the overview and a test's page both show. Every state has a sign and a word of its own.

import { h } from "./dom.js";

const MODES = { simulated: "Dry run", imported: "Imported" };

export const pageOf = (name) => `./?${new URLSearchParams({ test: name })}`;
export const count = (number, noun) =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export const badges = (test) => [
  h("span", { class: `badge ${test.state}` }, test.state),
  MODES[test.mode] && h("span", { class: "badge" }, MODES[test.mode]),
  test.alarms > 0 && h("span", { class: "badge alarm" }, count(test.alarms, "alarm")),
];

export const problems = (test) =>
  test.problems.length > 0 &&
  h(
    "div",
    { class: "problems" },
    h("strong", {}, "Needs attention"),
    test.problems.map((text) => h("p", {}, text)),
  );

export const progress = (test) =>
  test.progress !== undefined && h("progress", { value: test.progress, "aria-label": "Time run" });

export const date = (seconds) =>
  new Date(1000 * seconds).toLocaleString(undefined, {
    month: "short",
    day: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    hourCycle: "h23",
  });

export function ago(seconds) {
  if (seconds < 10) return "just now";
  if (seconds < 120) return `${Math.round(seconds)} s ago`;
  return seconds < 7200
    ? `${Math.round(seconds / 60)} min ago`
    : `${Math.round(seconds / 3600)} h ago`;
}
