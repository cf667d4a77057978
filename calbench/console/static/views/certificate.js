import { downloadLink, get, post } from "../api.js";
import { badge, button, card, fill, h, warningList } from "../dom.js";
import { isLive, stamp } from "../words.js";

const KINDS = {
  "certificate.pdf": "To print and sign",
  "certificate.xml": "Digital calibration certificate",
  "results.xlsx": "Results, budgets and readings",
};

export function certificateTab(body, run, signal) {
  const [files, outcome, hint] = [h("div.tiles"), h("div.stack"), h("span.faint")];
  const write = button("Write the certificate", async () => {
    const report = await post("run/report", { run });
    fill(outcome,
      h("div.row", h("strong", `Certificate ${report.number}`), report.draft && badge("draft", "warn")),
      warningList([...report.missing.map((text) => `A draft, because: ${text}`), ...report.warnings]));
    await list();
  }, "primary");
  body.append(card(null, h("div.row", write, hint), outcome), files);

  async function list() {
    const report = await get("run/report", { run }, signal);
    fill(files, report.files.map(({ name, written_s: writtenS, outdated }) =>
      card(KINDS[name],
        h("p.faint", `written ${stamp(writtenS)} `, outdated && badge("older than the run", "bad")),
        h("a.button", { href: downloadLink(`run/report/${name}`, { run }), download: name }, name))));
  }

  let listedAt = null;
  async function onResults(_results, state) {
    if (listedAt === state.status) return;
    write.hidden = isLive(state);
    fill(hint, isLive(state) ? "The certificate can be written when the run has ended." : "It is worked out afresh from the stored readings.");
    await list();
    listedAt = state.status;
  }

  return { onResults };
}
