// Signing a certificate, and checking a signed one. A password is in its field until it is sent, and nowhere else.
import { downloadLink, get, post } from "../api.js";
import { badge, button, card, clickOnEnter, field, fill, h, notify, options, warningList } from "../dom.js";

const IS_LOOPBACK = ["127.0.0.1", "localhost", "[::1]"].includes(location.hostname);
const secret = (name) => h("input", { type: "password", name, autocomplete: "off" });
const pairs = (names) => names.map((x) => [x, x]);

export function issueCard(run, { content_hash: hash, replaces }, onIssued) {
  const [reviewer, key, password, again] = [h("input", { name: "reviewer" }), h("select", { name: "key" }), secret("password"), secret("again")];
  const newLedger = h("input", { type: "checkbox", name: "new_ledger" });
  const beginning = h("label.check", { hidden: true }, newLedger, "Begin a new ledger of certificate numbers");
  const repeated = field("The same again", again);

  async function listKeys(chosen) {
    const { keys } = await get("keys");
    fill(key, options([...pairs(keys), ["", "Make a test key"]]));
    key.value = chosen ?? keys[0] ?? "";
    key.onchange();
  }
  key.onchange = () => (repeated.hidden = Boolean(key.value));
  listKeys().catch((error) => notify(error.message));

  const issue = button("Issue", async () => {
    if (!reviewer.value.trim()) throw new Error("Give the reviewer's name.");
    const [typed, retyped] = [password.value, again.value];
    password.value = again.value = "";
    if (!key.value) {
      if (typed !== retyped) throw new Error("The two passwords differ.");
      await listKeys((await post("keys/test", { name: reviewer.value, password: typed })).files[0]);
    }
    try {
      const request = { run, key: key.value, password: typed, reviewer: reviewer.value, hash, new_ledger: newLedger.checked };
      const { warnings } = await post("run/issue", request);
      await onIssued();
      const news = warnings.filter((text) => !document.querySelector("main").textContent.includes(text));
      if (news.length) notify(news.join("\n"), "warn");
    } catch (error) {
      beginning.hidden &&= error.code !== "ledger.missing";
      throw error;
    }
  }, "primary");
  return card("Issue",
    h("p", "This records your review, gives the certificate its number and signs it. ",
      replaces && h("strong", `It replaces ${replaces}. `), "A test key proves nobody's identity."),
    !IS_LOOPBACK && warningList(["The password crosses the network unencrypted. Issue at the computer that serves the console."]),
    h("div.pair", field("Reviewed by", reviewer), field("Key", key), field("Password of the key", password), repeated),
    beginning, h("div.row", issue));
}

/** Every certificate that was issued from this run, also after a change or a replacement. */
export function signedCard(run, signed) {
  return signed.length > 0 && card("Signed files", signed.toReversed().map(({ files }) => h("div.row",
    files.map((name) => h("a.button", { href: downloadLink(`run/report/${encodeURIComponent(name)}`, { run }), download: name }, name)))));
}

export function issuedCard(run, { issues }) {
  const { number, date, reviewer, signer, replaces, test_key: isTestKey } = issues.at(-1);
  const [trust, outcome] = [h("select", { name: "trust" }), h("div.stack", { role: "status" })];
  get("keys").then(({ certificates }) => fill(trust, options([["", "Nobody: check the files only"], ...pairs(certificates)])),
    (error) => notify(error.message));
  const verify = button("Verify", async () => {
    fill(outcome);
    const { records, problems, files } = await get("run/verify", { run, trust: trust.value });
    const line = (isGood, text, remarks) => [h("p", badge(isGood ? "ok" : "failed", isGood ? "good" : "bad"), " ", text), warningList(remarks)];
    fill(outcome, line(!problems.length, `The run, with its ${records} records`, problems), files.map((x) =>
      line(x.ok, `${x.name}${x.intact ? `: unchanged since it was signed by ${x.signer}, ${x.trusted ? "whom you trust" : "whose identity is not proved"}` : ""}`, [...x.problems, ...x.warnings])));
  });
  clickOnEnter(trust, verify);
  return card("Issued",
    h("p", `${number} was issued on ${date}${replaces ? `, in place of ${replaces}` : ""}. Reviewed by ${reviewer}, signed by ${signer}. `,
      isTestKey && badge("test key", "warn")),
    h("div.row.bottom", field("Signer to trust", trust), verify), outcome);
}
