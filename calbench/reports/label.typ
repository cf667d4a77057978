// The sticker. Everything in `data` is a string, and Typst prints a string as it is.
#let data = json(bytes(sys.inputs.label))
#let (width, height, margin) = (62mm, 29mm, 2mm)
#let inner = width - 2 * margin

#set document(title: data.title, keywords: "calbench sticker", date: datetime.today())
#set text(font: "Libertinus Serif", ligatures: false, hyphenate: false, number-width: "tabular")
#set par(leading: 0.3em, spacing: 0em)
#show regex("\\S{20,}"): word => word.text.clusters().map(box).join()

// In black alone, as a thermal printer has it.
#let band(words, is-inverted) = block(
  width: 100%, inset: (x: 0.3em, y: 0.3em), stroke: 0.6pt, fill: if is-inverted { black },
  align(center, text(weight: "bold", fill: if is-inverted { white } else { black }, words)),
)
#let sticker(size) = block(width: inner, text(size, stack(
  spacing: 0.4em,
  ..if data.marks != "" { (band(data.marks, true),) },
  ..if data.laboratory != "" { (align(center, strong(data.laboratory)),) },
  grid(
    columns: (auto, 1fr), column-gutter: 0.7em, row-gutter: 0.32em,
    ..data.facts.map(((label, value)) => (
      context box(width: calc.min(measure(label).width + 0.1pt, 0.45 * inner), label), strong(value),
    )).flatten(),
  ),
  ..if data.verdict != "" { (band(data.verdict, data.is_warning),) },
)))

// Nothing is cut off or made too small to read: what does not fit makes the label longer.
#context {
  let sizes = range(18, 10, step: -1).map(n => n * 0.5pt)
  let size = sizes.find(it => measure(sticker(it)).height <= height - 2 * margin)
  page(
    width: width, height: if size == none { auto } else { height }, margin: margin,
    align(horizon, sticker(if size == none { sizes.last() } else { size })),
  )
}
