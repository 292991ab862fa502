// Sets the blocks of report.json. Strings from there are shown as they are: typst does not read them as markup.
#let report = json("report.json")
#let ink = rgb("#0b5f8f")
#let soft = luma(90)
#let marks = (if report.draft { "DRAFT" }, if report.simulated { "SIMULATED DATA" }).filter(mark => mark != none)

#set document(title: report.title)
#set text(font: ("Libertinus Serif", "DejaVu Sans", "Noto Sans CJK SC"), size: 10.5pt, number-width: "tabular")
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 26mm, bottom: 22mm),
  header: text(8.5pt, soft, grid(
    columns: (1fr, auto), gutter: 1em, align: bottom,
    report.title.clusters().slice(0, calc.min(80, report.title.clusters().len())).join(),
    text(weight: "bold", fill: rgb("#a3290f"), marks.join(" · ")),
  )),
  footer: context text(8.5pt, soft)[#report.status #h(1fr) Page #counter(page).display("1 of 1", both: true)],
  background: if report.draft { rotate(-50deg, text(110pt, weight: "bold", fill: luma(240), "DRAFT")) },
)
#set heading(numbering: "1.1")
#show heading: set text(fill: ink)
#show heading: set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 1): set text(13pt)
#show heading.where(level: 2): set text(11pt)
#show regex("\bu_[ab]\b"): name => [u#sub(name.text.last())]
#set figure(gap: 0.5em)
#show figure: set block(above: 1.3em, below: 1.3em)
#show figure.caption: caption => block(width: 100%, sticky: caption.kind == table, align(left, text(9pt, caption)))
#show figure.where(kind: table): set figure.caption(position: top)

#let cell(kind, value) = if kind == "h" { text(font: "DejaVu Sans Mono", 6.5pt, value) } else { value }

#let grid-of(item) = {
  let kinds = item.columns.clusters()
  let titled = item.titles.len() > 0
  set text(9pt)
  table(
    columns: kinds.map(kind => if kind == "w" { 1fr } else { auto }),
    align: kinds.map(kind => if kind == "n" { right } else { left }),
    inset: (x: if kinds.len() > 7 { 5pt } else { 8pt }, y: if "h" in kinds { 2pt } else { 3.2pt }),
    stroke: (_, row) => (bottom: if titled and row == 0 { 0.6pt } else { 0.25pt + luma(205) }),
    ..if titled { (table.header(..item.titles.map(strong)),) },
    ..item.rows.map(row => kinds.zip(row).map(((kind, value)) => table.cell(breakable: value.len() > 600, cell(kind, value)))).flatten(),
  )
}

#text(11pt, soft)[GNSS time-link calibration report]
#v(-0.6em)
#text(20pt, weight: "bold", fill: ink, report.title)
#v(-0.8em)
#report.status

#let annexes = 0
#for item in report.blocks {
  if item.kind == "section" { heading(item.text) }
  else if item.kind == "subsection" { heading(level: 2, item.text) }
  else if item.kind == "annex" {
    annexes += 1
    if annexes == 1 { pagebreak(weak: true) }
    heading(numbering: none)[Annex #numbering("A", annexes). #item.text]
  }
  else if item.kind == "paragraph" { par(justify: true, item.text) }
  else if item.kind == "note" { block(sticky: true, below: 0.5em, text(9pt, item.text)) }
  else if item.kind == "equation" { align(center, item.text) }
  else if item.kind == "warning" { block(width: 100%, inset: 7pt, stroke: 0.6pt + rgb("#a3290f"), item.text) }
  else if item.kind == "code" { block(width: 100%, inset: 6pt, breakable: false, stroke: 0.3pt + luma(160), text(9pt, raw(item.text, block: true))) }
  else if item.kind == "plots" { figure(image(item.name + ".svg", width: 100%), caption: item.caption) }
  else if item.kind == "picture" { figure(image(item.name + ".jpg", width: 100%, height: 8cm, fit: "contain"), caption: item.caption) }
  else if item.caption == "" { block(breakable: item.rows.len() > 18, grid-of(item)) }
  else {
    show figure: set block(breakable: item.rows.len() > 18 or item.rows.flatten().join().len() > 1500)
    figure(grid-of(item), kind: table, caption: item.caption)
  }
}
