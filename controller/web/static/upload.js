// Check, rehearse or start a test file.

import { $, fill, h } from "./dom.js";
import { confirmOrder } from "./orders.js";
import { pageOf } from "./parts.js";
import { ask, explain, Refusal } from "./server.js";

const MOST_BYTES = 2000000;

export function offerUploads() {
  $("file").onchange = () => fill($("findings"));
  $("check").onclick = withFile("Checking…", async (file) => findings(await post("checks", file)));
  $("dry-run").onclick = withFile("Starting the dry run…", async (file) => {
    open(await post("dry-runs", file, { seed: $("seed").value.trim() || 0 }));
  });
  $("start").onclick = withFile(null, (file) => {
    confirmOrder("start", file.name, async (order) => open(await post("tests", file, order)));
  });
}

const open = (test) => location.assign(pageOf(test.name));

async function post(route, file, query = {}) {
  // A browser will not read a file that was saved again after it was chosen.
  const body = await file.arrayBuffer().catch(() => {
    $("file").value = "";
    throw new Refusal(`${file.name} has changed. Choose it again.`);
  });
  const search = new URLSearchParams({ source: file.name, ...query });
  const headers = { "content-type": "application/toml" };
  return ask(`api/${route}?${search}`, { method: "POST", headers, body });
}

const withFile = (waiting, work) => async () => {
  const [file] = $("file").files;
  try {
    if (!file) throw new Refusal("Choose a test file first. `stepstress init` writes one.");
    if (file.size > MOST_BYTES) throw new Refusal(`${file.name} is larger than the limit of 2 MB.`);
    fill($("findings"), waiting && h("p", {}, waiting));
    fill($("findings"), await work(file));
  } catch (error) {
    fill($("findings"), h("p", { class: "error" }, explain(error)));
  }
};

const findings = ({ name, instruments }) => [
  h("p", {}, `✓ The file of ${name} is valid.`),
  !instruments.length && h("p", {}, "It names no [chamber], so it is for dry runs only."),
  instruments.map(({ role, ok, found, notes }) =>
    h(
      "p",
      { class: ok ? null : "error" },
      [
        ok ? `✓ The ${role} answers: ${found}` : `The ${role} cannot be used: ${found}`,
        ...notes,
      ].join("\n"),
    ),
  ),
];
