#let report = json("report.json")
#let quiet = rgb("#59636e")
#let tones = (
  good: ("#0072b2", "#edf5fb"),
  poor: ("#d55e00", "#fdefe7"),
  caution: ("#e6c35c", "#fff6dc"),
)

#set document(title: report.title)
#set text(font: ("Liberation Sans", "Arial", "Helvetica", "DejaVu Sans"), size: 9pt, hyphenate: false)
#set page(paper: "a4", margin: (x: 15mm, top: 15mm, bottom: 18mm), footer: context {
  set text(size: 7.5pt, fill: quiet)
  [#report.title #h(1fr) #strong(report.label) #h(1fr) #counter(page).display("1 / 1", both: true)]
})
#show heading.where(level: 1): it => block(
  width: 100%, above: 20pt, below: 8pt, inset: (bottom: 4pt), stroke: (bottom: 1pt + rgb("#dfe3e8")), sticky: true,
  text(size: 13pt, it.body),
)
#show heading.where(level: 2): set text(size: 10.5pt)

#let boxed(item) = {
  let (edge, fill) = tones.at(item.tone, default: ("#8a8a8a", "#f4f6f8"))
  block(width: 100%, fill: rgb(fill), stroke: (left: 3pt + rgb(edge)), inset: 7pt, spacing: 6pt, {
    text(size: if item.tone == "caution" { 9pt } else { 10.5pt }, strong(item.headline))
    if item.details.len() > 0 { block(above: 6pt, list(..item.details.map(detail => [#detail]))) }
  })
}

#let tabled(item) = block(breakable: item.rows.len() > 16, above: 12pt, below: 12pt, {
  set text(size: 7pt)
  block(sticky: true, below: 4pt, text(size: 7.5pt, fill: quiet, item.caption))
  set table.cell(breakable: false)
  table(
    columns: item.shares.map(share => if share > 0 { share * 1fr } else { auto }),
    align: (x, y) => (if item.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
    inset: (x: 4pt, y: 3pt),
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt + quiet } else { 0.3pt + rgb("#dfe3e8") }),
    table.header(..item.header.map(strong)),
    ..item.rows.flatten().map(cell => if cell in ("pass", "fail") {
      text(fill: rgb(if cell == "pass" { "#005a8f" } else { "#a84300" }), strong(cell))
    } else { [#cell] }),
  )
})

#let pictured(item) = layout(room => {
  let point = calc.min(0.68pt, room.width / item.pictures.map(picture => picture.width).sum())
  let row(point) = stack(dir: ltr, ..item.pictures.map(picture => image(picture.file, width: picture.width * point)))
  block(breakable: false, row(point * calc.min(1, 240mm / measure(row(point)).height)))
})

#text(size: 17pt, strong(report.title))
#block(above: 8pt, below: 10pt, text(fill: quiet, report.subtitle))
#for (place, item) in report.blocks.enumerate() {
  let before-figure = report.blocks.at(place + 1, default: item).kind == "figures"
  if item.kind == "heading" { heading(level: item.level - 1, item.text) }
  else if item.kind == "text" { block(sticky: before-figure, par(item.text)) }
  else if item.kind == "box" { boxed(item) }
  else if item.kind == "table" { tabled(item) }
  else { pictured(item) }
}
