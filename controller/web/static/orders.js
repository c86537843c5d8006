// The dialog that confirms an operator's command, and asks who gives it and why.

import { $, fill } from "./dom.js";
import { explain, Refusal } from "./server.js";

const COMMANDS = {
  start: ["Start", "The rig is put under stress at once, and the test's clock starts."],
  pause: ["Pause", "The rig is made safe, and the test waits until someone resumes it."],
  resume: ["Resume", "The stress is applied again. Make sure that the rig is closed and clear."],
  abort: ["Abort", "The rig is made safe and the test ends for good. This cannot be undone."],
  record: ["Record", "The entry goes into the journal, from which nothing is ever deleted."],
};
const DETAILS = {
  failure: ["unit", "time", "since", "cause"],
  withdrawal: ["unit", "time", "since"],
  correction: ["unit"],
  note: ["unit"],
};
const NEED_A_REASON = ["abort", "correction", "note"];

// The dialog stays open, with the error in it, unless `carryOut` succeeds.
export function confirmOrder(command, subject, carryOut) {
  const [verb, effect] = COMMANDS[command];
  const form = $("order").querySelector("form");
  const button = $("order-confirm");
  form.reset();
  form.elements.by.value = localStorage.getItem("operator") ?? "";
  form.elements.kind.onchange = () => showFields(form, command);
  showFields(form, command);
  fill($("order-title"), command === "record" ? `Record in ${subject}` : `${verb} ${subject}?`);
  fill($("order-effect"), effect);
  fill($("order-error"));
  fill(button, verb);
  button.className = command === "abort" ? "primary danger" : "primary";
  $("order-cancel").onclick = () => $("order").close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    setBusy(form, true);
    fill(button, command === "record" ? "Recording…" : "Waiting for the rig…");
    try {
      localStorage.setItem("operator", form.elements.by.value);
      await carryOut(read(form));
      $("order").close();
    } catch (error) {
      fill($("order-error"), explain(error));
    } finally {
      setBusy(form, false);
      fill(button, verb);
    }
  };
  $("order").showModal();
}

// A command that has been sent cannot be called back.
function setBusy(form, busy) {
  form.ariaBusy = busy ? "true" : null;
  $("order-cancel").disabled = busy;
  $("order").oncancel = (event) => busy && event.preventDefault();
}

function showFields(form, command) {
  const kind = command === "record" ? form.elements.kind.value : command;
  const shown = ["why", "by", ...(command === "record" ? ["kind", ...DETAILS[kind]] : [])];
  for (const part of form.querySelectorAll("[data-field]")) {
    part.hidden = form.elements[part.dataset.field].disabled = !shown.includes(part.dataset.field);
  }
  form.elements.unit.required = kind !== "note";
  form.elements.why.required = NEED_A_REASON.includes(kind);
  fill(
    $("why-label"),
    kind === "note" ? "Note" : form.elements.why.required ? "Why" : "Why (optional)",
  );
}

function read(form) {
  const filled = [...new FormData(form)].filter(([, text]) => text.trim());
  return Object.fromEntries(
    filled.map(([key, text]) => [
      key,
      ["time", "since"].includes(key) ? moment(text.trim()) : text,
    ]),
  );
}

// A date without an offset is in the browser's time zone.
function moment(text) {
  const dated = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d/.test(text);
  const value = dated ? new Date(text.replace(" ", "T")) : Number(text);
  if (!Number.isFinite(Number(value))) {
    throw new Refusal(
      `“${text}” is neither a number, such as 412.5, nor a date, such as 2030-05-17 14:30.`,
    );
  }
  return value;
}
