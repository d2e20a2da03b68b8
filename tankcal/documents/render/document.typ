// Sets any of tankcal's documents from a list of blocks (see pdf.py). Every value arrives as a JSON string and is
// only ever shown, so no text of a user's can act as markup.
#let data = json(bytes(sys.inputs.data))

#let hair = 0.4pt + luma(90)
#let faint = luma(60)
#let alarm = rgb("#a11212")
#let shades = (band: luma(218), dead: luma(238), unfit: rgb("#f7dcc8"), failed: rgb("#fbe3e0"), total: luma(244), noted: luma(244))

// A run too long for a line, such as a path, may break anywhere.
#let words(string, longest: 36) = if string.len() < longest { string } else {
  let pieces(run) = run.matches(regex("[^._/]{1,12}[._/]*|[._/]{1,12}")).map(piece => box(piece.text)).join()
  show regex("\S{" + str(longest) + ",}"): run => pieces(run.text)
  string
}
#let blank(width) = box(width: width, height: 0.7em, stroke: (bottom: hair), outset: (bottom: 1.5pt))
#let or-blank(string, width) = if string == "" { blank(width) } else { words(string) }
#let caption(string) = text(7pt, fill: faint, string)
#let on-line(value, under) = stack(
  spacing: 2.5pt,
  block(width: 100%, stroke: (bottom: hair), inset: (bottom: 3pt), align(center, if value == "" { hide[X] } else { words(value) })),
  align(center, caption(under)),
)

#set document(title: data.title + ": " + data.subject, date: none)
#set text(font: ("Libertinus Serif", "New Computer Modern", "DejaVu Sans Mono"), size: 10pt, lang: data.lang)
#set text(ligatures: false, hyphenate: false, number-width: "tabular", number-type: "lining")
#set par(leading: 0.55em, spacing: 0.9em)
#set heading(numbering: if data.numbered { "1.1" })
#show heading.where(level: 1): set text(13pt)
#show heading.where(level: 2): set text(10.5pt)
#show heading: set block(above: 1.5em, below: 0.75em)

#let running = text(8.5pt, {
  grid(
    columns: (1fr, auto), column-gutter: 8mm, align: (left + bottom, right + bottom),
    [#data.subject_label #strong(words(data.subject))#if data.owner != "" [ · #words(data.owner)]],
    [#data.title#if data.flag != "" [ \ #text(fill: alarm, strong(data.flag))]],
  )
  v(-5pt)
  line(length: 100%, stroke: hair)
})
#let footing = context text(8pt, {
  line(length: 100%, stroke: hair)
  v(-5pt)
  data.fingerprint
  h(1fr)
  if data.is_bound { data.through.replace("{sheet}", str(data.sheets_before + here().page())); h(1fr) }
  data.sheet.replace("{sheet}", str(here().page())).replace("{sheets}", str(counter(page).final().first()))
})

#let signer(each) = grid(
  columns: (34mm, 1.3fr, 0.9fr, 1.2fr), column-gutter: 4mm,
  each.role, on-line(each.position, data.captions.position),
  on-line("", if each.stamps { data.captions.stamped } else { data.captions.signature }),
  on-line(each.name, data.captions.name),
)

#let stamp-place = circle(
  radius: 10mm, stroke: (thickness: 0.4pt, paint: luma(120), dash: "dotted"), inset: 0pt,
  align(center + horizon, caption(data.captions.stamp)),
)

#let approval(each) = if each == none { [] } else {
  set align(center)
  strong(each.role)
  v(1mm)
  on-line(each.position, data.captions.position)
  v(1mm)
  grid(columns: (2fr, 3fr), column-gutter: 3mm, on-line("", data.captions.signature), on-line(each.name, data.captions.name))
  block(width: 55%, on-line("", data.captions.date))
}

#let sides = (l: left, c: center, r: right)

// Each column gets its share of the width, but no less than its longest word; if those do not fit, the type shrinks.
#let listing(it) = context {
  let least = it.longest.map(each => calc.max(..each.map(word => measure(text(it.size * 1pt, word)).width)))
  let room = 175mm - least.len() * 7.5pt
  let shrink = calc.min(1, room / calc.max(least.sum(), 1pt))
  let least = least.map(width => width * shrink + 7.5pt)
  let wanted = it.widths.zip(least).map(((share, width)) => calc.max(175mm * share / it.widths.sum() - width, 0.01pt))
  let spare = 175mm - least.sum()
  set text(it.size * shrink * 1pt)
  set par(leading: 0.45em)
  let head = it.head.map(each => table.cell(fill: shades.total, align: center + horizon, text(0.94em, each)))
  block(breakable: it.rows.len() > 8, table(
    columns: least.zip(wanted).map(((width, more)) => width + spare * (more / wanted.sum())),
    align: it.sides.clusters().map(side => sides.at(side) + horizon),
    stroke: hair, inset: (x: 3.5pt, y: 3.4pt),
    fill: (_, y) => shades.at(it.marks.at(str(y - int(head.len() > 0)), default: ""), default: none),
    ..if head.len() > 0 { (table.header(..head),) },
    ..it.rows.flatten().map(words.with(longest: 22)),
  ))
}

// The rows run down each column of the sheet in turn, and a band's title is repeated wherever it goes on.
#let long-table(it) = context {
  let foot = text(8pt, {
    it.notes.map(words).join(linebreak())
    if it.signer != none { block(above: 5mm, below: 3mm, signer(it.signer)) }
  })
  let cells = ()
  for band in it.bands {
    if band.title != "" {
      let title = table.cell(colspan: it.head.len(), fill: shades.band, align: center, text(7.5pt, strong(band.title)))
      cells.push(table.header(level: 2, title))
    }
    let own = band.rows.flatten()
    cells += if band.mark == none { own } else { own.map(cell => table.cell(fill: shades.at(band.mark), cell)) }
  }
  let below = measure(block(width: 175mm, foot)).height + 21mm
  set page(columns: it.columns, margin: (..page.margin, bottom: below), footer: foot + footing, footer-descent: 4mm)
  let heading = text(9pt, {
    align(center, strong(upper(data.title)))
    v(-4pt)
    grid(
      columns: (1fr, auto), column-gutter: 8mm, row-gutter: 4pt,
      it.heading.map(((label, value)) => [#label #strong(or-blank(value, 50mm))]).join(linebreak()),
      text(fill: alarm, strong(data.flag)),
    )
  })
  let above = measure(block(width: 175mm, heading)).height + 14mm
  set page(header: heading, header-ascent: 3mm, margin: (..page.margin, top: above, bottom: below)) if it.heading.len() > 0
  set columns(gutter: 3mm)
  set text(9pt)
  set par(leading: 0.4em)
  table(
    columns: it.widths.map(share => share * 1fr), align: right, stroke: 0.3pt + luma(120), inset: (x: 4pt, y: 2.9pt),
    table.header(..it.head.map(each => table.cell(align: center + horizon, inset: (x: 1pt, y: 3pt), text(7.5pt, hyphenate: true, each)))),
    ..cells,
  )
}

#let pens = (
  steel: 1.1pt + black, thin: 0.4pt + black, seam: 0.4pt + luma(140),
  level: (thickness: 0.5pt, paint: rgb("#1b4f8a"), dash: "dashed"), leader: 0.4pt + rgb("#1b4f8a"),
  axis: (thickness: 0.4pt, paint: luma(60), dash: "dash-dotted"), "none": none,
)
#let inks = (dead: luma(205), liquid: rgb("#e9f1f9"), unfit: shades.unfit, black: black)

#let drawing(it) = align(center, box(width: it.width * 1mm, height: it.height * 1mm, {
  for each in it.lines {
    let points = each.points.map(point => point.map(value => value * 1mm))
    place(top + left, curve(
      stroke: pens.at(each.pen), fill: inks.at(each.ink, default: none),
      curve.move(points.first()), ..points.slice(1).map(curve.line),
    ))
  }
  for each in it.labels {
    let body = box(width: each.width * 1mm, height: 12mm, align(sides.at(each.side) + horizon, text(8.5pt, each.text)))
    let shift = (l: 0, c: 0.5, r: 1).at(each.side) * each.width
    place(top + left, dx: (each.x - shift) * 1mm, dy: (each.y - 6) * 1mm, rotate(each.turn * 1deg, body))
  }
}))

#let setters = (
  title: it => align(center, {
    v(it.above_mm * 1mm)
    text(17pt, strong(upper(it.text)))
    for each in it.lines { block(above: 3.5mm, text(12pt, words(each))) }
    v(4mm)
  }),
  letterhead: it => block(below: 7mm, {
    let name = {
      v(3mm)
      on-line(it.name, data.captions.laboratory)
      if it.lines.len() > 0 { align(center, text(9pt, it.lines.map(words).join(linebreak()))) }
    }
    if it.file == "" { name } else {
      grid(columns: (38mm, 1fr), column-gutter: 6mm, align: horizon, image(it.file, width: 38mm, height: 20mm, fit: "contain"), name)
    }
  }),
  frame: it => block(breakable: false, width: 100%, height: 125mm, inset: 2mm, stroke: hair, if it.file != "" {
    image(it.file, width: 100%, height: 100%, fit: "contain")
  }),
  tally: it => context par(it.text.replace("{sheets}", str(data.sheets_before + counter(page).final().first()))),
  approvals: it => grid(columns: (1fr, 1fr), column-gutter: 22mm, approval(it.left), approval(it.right)),
  heading: it => heading(level: it.level, words(it.text)),
  text: it => par(if it.tone == "note" { text(8.5pt, fill: faint, words(it.text)) } else { words(it.text) }),
  verdict: it => block(
    width: 100%, inset: 3mm, breakable: false, stroke: 0.9pt + if it.passed { black } else { alarm },
    align(center, text(11pt, fill: if it.passed { black } else { alarm }, strong(words(it.text)))),
  ),
  items: it => enum(spacing: 0.8em, tight: false, ..it.texts.map(words)),
  fields: it => block(below: 5mm, grid(
    columns: (1fr, 1.1fr), column-gutter: 4mm, row-gutter: 9pt, align: (left + top, left + bottom),
    ..it.rows.map(((label, value)) => (words(label), or-blank(value, 100%))).flatten(),
  )),
  signatures: it => block(breakable: false, above: 9mm, text(9.5pt, {
    stack(spacing: 7mm, ..it.signers.map(signer))
    if it.signers.any(each => each.stamps) { block(above: 2mm, pad(left: 98mm, stamp-place)) }
  })),
  table: listing,
  longtable: long-table,
  drawing: drawing,
  picture: it => align(center, block(breakable: false, below: 5mm, stack(
    spacing: 1mm, image(it.file, width: 150mm), text(9pt, it.caption),
  ))),
  contents: it => outline(title: text(11pt, it.title), depth: 1),
  pagebreak: _ => pagebreak(weak: true),
)

#context {
  set page(
    paper: "a4",
    margin: (left: 22mm, right: 13mm, bottom: 20mm, top: measure(block(width: 175mm, running)).height + 16mm),
    header: running, header-ascent: 5mm, footer: footing,
    foreground: if data.stamp != "" { rotate(-52deg, box(width: 300mm, text(40pt, fill: alarm.transparentize(78%), strong(data.stamp)))) },
  )
  for (each, next) in data.blocks.zip(data.blocks.slice(1) + ((kind: ""),)) {
    // A signature or a note never opens a sheet.
    let body = setters.at(each.kind)(each)
    let follows = next.kind == "signatures" or next.at("tone", default: "") == "note"
    if follows and each.kind not in ("heading", "pagebreak", "longtable") and each.at("rows", default: ()).len() < 20 { block(sticky: true, width: 100%, body) } else { body }
  }
}
