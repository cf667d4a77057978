// Wraps the template, the laboratory's own too, in the marks that no template may leave out.
#let data = json("certificate.json")
#let alert = rgb("#b3261e")

#let stamp = if data.marks.len() > 0 {
  set text(font: "Libertinus Serif", fill: alert, weight: "bold")
  [#metadata(none)<calbench-stamp>]
  place(top + center, dy: 6mm, text(8.5pt, data.marks.values().join("   ")))
  place(center + horizon, rotate(-45deg, text(
    70pt, fill: alert.transparentize(92%), data.marks.keys().join(linebreak()),
  )))
}

#set document(title: (..data.marks.keys(), data.title, data.number).join(" "), date: datetime.today())
#set page(paper: "a4", foreground: stamp)
#set text(lang: "en", ligatures: false, hyphenate: false)

#include "template.typ"

#if data.has_own_template and data.missing.len() > 0 {
  pagebreak(weak: true)
  heading("Why this is a draft")
  list(..data.missing)
}

#if data.review != none {
  pdf.attach(
    "certificate.xml", relationship: "alternative", mime-type: "application/xml",
    description: "Digital Calibration Certificate (DCC), signed",
  )
  // For a template that does not print the review itself.
  if "data.review" not in read("template.typ") {
    let words = data.wording
    block(breakable: false, width: 100%, stroke: 0.5pt, inset: 9pt, above: 1.5em)[
      #words.reviewer: #data.review.reviewer, #data.review.date \
      #words.signer: #data.review.signer \
      #words.signed
    ]
  }
}

#context if stamp != none {
  let stamped = query(<calbench-stamp>).map(it => it.location().page())
  assert(
    range(1, here().page() + 1).all(number => number in stamped),
    message: "a template must not set the page's foreground, which holds the SIMULATED and DRAFT marks",
  )
}
