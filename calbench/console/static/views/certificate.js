// From a draft to an issued certificate: fill in, preview, issue, download, verify.
import { downloadLink, get, post } from "../api.js";
import { badge, button, card, clickOnEnter, field, fill, h, update, warningList } from "../dom.js";
import { draftStore } from "../forms/drafts.js";
import { isLive, replacedText, stageBadge, stamp } from "../words.js";
import { correctionForm } from "./correcting.js";
import { issueCard, issuedCard, signedCard } from "./issuing.js";

const KINDS = {
  "certificate.pdf": "The certificate",
  "certificate.xml": "Digital calibration certificate",
  "results.xlsx": "Results, budgets and readings",
  "label.pdf": "The sticker",
};
const ASKED_IN_FIELDS = ["missing.detail", "missing.of_standard", "example.detail", "example.standard"];

export function certificateTab(body, run, signal, state, loadLife) {
  const [standing, draft, signing, files, preview, notes] = [h("div.row"), h("div"), h("div"), h("div.stack"), h("div"), h("div")];
  const writing = (label) => async () => {
    const { warnings } = await post("run/report", { run, label });
    await load();
    showNotes(warnings);
  };
  const [write, sticker] = [button("Write the certificate", writing(false), "primary"), button("Write the sticker", writing(true))];
  const [change, correction, changes] = [h("button", { type: "button", hidden: true }), h("div"), h("div")];
  const signed = h("div");
  write.hidden = sticker.hidden = true;
  body.append(h("div.columns.top.wide", h("div.stack", card(null, h("div.row.apart", standing, h("div.row", change, sticker, write)), notes, changes, files), correction, draft, signing, signed), preview));

  let loadedFor = null;
  /** The run's own warnings stand above every tab. */
  const showNotes = (warnings) => update(notes, warnings.filter((text) => !loadedFor.warnings.includes(text)), warningList);

  let loads = 0;
  async function load() {
    const number = ++loads;
    const [life, certificate, report] = await Promise.all([loadLife(), ...["run/certificate", "run/report"].map((path) => get(path, { run }, signal))]);
    const { stage, content_hash: hash } = certificate, isReplaced = stage === "replaced";
    const pdf = report.files.find((x) => x.name === "certificate.pdf" && !x.outdated);
    const pages = pdf ? (await get("run/preview", { run }, signal).catch(() => ({ pages: 0 }))).pages : 0;
    if (number !== loads) return;
    write.hidden = false;
    change.hidden = sticker.hidden = isReplaced;
    change.textContent = certificate.issues.length ? "Amend…" : "Correct…";
    change.onclick = () => correctionForm(correction, state, certificate, load);
    update(changes, certificate.changes, (lines) => lines.length > 0 && h("ul", lines.map((text) => h("li", text))));
    write.classList.toggle("primary", !pages);
    fill(standing, h("h2", `Certificate ${certificate.number}`),
      stageBadge(stage), isReplaced && life?.replaced_by && h("span", replacedText(life)));
    showNotes(certificate.warnings);
    update(draft, [certificate.missing, isReplaced], () => certificate.draft && !isReplaced && draftCard(state, certificate, load));
    update(signing, [hash, stage, certificate.issued, certificate.draft, pages > 0], () => {
      if (certificate.issued) return issuedCard(run, certificate);
      if (stage === "reviewed" && pages) return issueCard(run, certificate, load);
      return !certificate.draft && card("Issue", h("p.faint", "Write the certificate and read it first."));
    });
    update(signed, report.signed, (issues) => signedCard(run, issues));
    fill(files, report.files.map(({ name, written_s: writtenS, outdated }) => h("div.row",
      h("a.button.file", { href: downloadLink(`run/report/${name}`, { run }), download: name }, name),
      h("p", KINDS[name], h("small.faint", ` · ${stamp(writtenS).slice(0, -3)} `), outdated && badge("out of date", "bad")))));
    update(preview, [pages, hash, pdf?.written_s], () => pages ? previewOf(run, pages, pdf.written_s)
      : card("Preview", h("p.faint", "Write the certificate to see its pages here.")));
  }

  async function onResults(results, news) {
    state = news;
    if (isLive(state)) {
      fill(standing, h("p.faint", "The certificate can be written when the run has ended."));
      for (const part of [draft, signing, signed, preview]) update(part, null, () => null);
      fill(correction);
      write.hidden = sticker.hidden = change.hidden = true;
    } else if (loadedFor !== results) {
      loadedFor = results; // a run that fails verification is not checked over and over
      await load().catch((error) => fill(standing, h("p.problem", error.message)));
    }
  }

  return { onResults };
}

function draftCard({ run, operator, started_s: startedS }, { missing, missing_notices: notices, open_details: details }, onAdded) {
  const inputs = details.map(({ key, form }) => h("input", { name: key, placeholder: form ? `such as ${form}` : "", autocomplete: "off" }));
  const [overdue, name] = [h("input", { name: "allow_overdue" }), h("input", { name: "operator", value: operator ?? "" })];
  // With its start, since another folder may have a run of this name.
  const drafts = draftStore(`${run} ${startedS}`, "details"), kept = drafts.read() ?? {};
  const isOverdue = notices.some(({ code }) => code === "overdue.unexplained");
  for (const input of [...inputs, ...(isOverdue ? [overdue] : []), name]) {
    input.value = kept[input.name] ?? input.value;
    input.oninput = () => drafts.keep(Object.assign(kept, { [input.name]: input.value }));
  }
  const add = button("Put on record", async () => {
    const given = Object.fromEntries(inputs.filter((x) => x.value.trim()).map((x) => [x.name, x.value]));
    if (!Object.keys(given).length && !overdue.value.trim()) throw new Error("Fill in at least one detail.");
    try {
      await post("run/supplement", { run, details: given, allow_overdue: overdue.value, operator: name.value });
    } catch (error) {
      inputs.find((x) => x.name === error.key)?.focus();
      throw error;
    }
    drafts.drop();
    await onAdded();
  }, "primary");
  clickOnEnter(name, add);
  const others = missing.filter((_, n) => !ASKED_IN_FIELDS.includes(notices[n].code));
  return card("What this draft lacks", warningList(others), (details.length > 0 || isOverdue) && [
    h("div.pair.bottom", inputs.map((input, n) => field(details[n].label, input))),
    isOverdue && field("Why the overdue standard could be used", overdue),
    h("div.row.bottom", field("Your name", name), add),
  ]);
}

function previewOf(run, pages, writtenS) {
  const image = h("img.page");
  const [earlier, later, place] = [h("button", { type: "button" }, "Previous"), h("button", { type: "button" }, "Next"), h("span")];
  function turn(page) {
    image.src = downloadLink("run/preview", { run, page, written: writtenS });
    image.alt = place.textContent = `Page ${page} of ${pages}`;
    [earlier.disabled, later.disabled] = [page === 1, page === pages];
    [earlier.onclick, later.onclick] = [() => turn(page - 1), () => turn(page + 1)];
  }
  turn(1);
  return card(null, h("div.row.apart", h("h2", "Preview"), h("div.row", earlier, place, later)), image);
}
