// Tables with horizontal rules only and aligned decimals.

#import "text.typ": *
#import "web.typ"

#let is-number(entry) = type(entry) in (int, float)

#let hairline = table.hline(stroke: 0.2pt + luma(170))

#let ruled(columns: auto, align: left, headers, cells) = table(
  columns: columns,
  align: align,
  stroke: none,
  inset: (x: 5pt, y: 3.2pt),
  table.header(table.hline(stroke: 0.7pt), ..headers, table.hline(stroke: 0.4pt)),
  ..cells,
  table.hline(stroke: 0.7pt),
)

// The cells of one column. It measures, so it needs a context.
#let column-cells(entries, style) = {
  let numbers = entries.filter(is-number).map(entry => number-parts(entry, ..style))
  let widest(side) = calc.max(0pt, ..numbers.map(parts => measure(parts.at(side)).width))
  let (before, after) = (widest(0), widest(1))
  entries.map(entry => if is-number(entry) {
    let (whole, rest) = number-parts(entry, ..style)
    box(width: before + after, align(left, box(h(before - measure(whole).width) + whole + rest)))
  } else if entry == none [–] else if type(entry) == array {
    show math.equation: it => if repr(it.body).contains("frac") { set text(top-edge: "bounds", bottom-edge: "bounds"); it } else { it }
    rich(entry, style: source => {
      let width = measure(displayed(source)).width
      let terms = if type(entry.first()) == dictionary { entry.first().at("terms", default: none) }
      if width <= 9cm { displayed(source) } else if width > 12cm and terms != none {
        // Shrunk to fit, it could not be read.
        box(width: 9cm, par(justify: false, terms.map(term => mathematics(term.last())).join(sym.zws)))
      } else { box(scale(9cm / width * 100%, reflow: true, box(width: width, displayed(source)))) }
    })
  } else { entry })
}

#let heading-of(entry) = if type(entry) == array { rich(entry, style: wrapping) } else { entry }

// How the numbers of a column are shown. A setting is shown as it was given.
#let style-of(data, style, k) = if k < data.keys { (:) } else {
  let decimals = if type(style.decimals) == array { style.decimals.at(k, default: none) } else { style.decimals }
  style + (decimals: decimals, keep-zeros: if decimals == none { auto } else { true })
}

// The columns of a table, each with its header, cells and width.
#let columns-of(data, style, room) = range(data.headers.len()).map(k => {
  let entries = data.rows.map(row => row.at(k))
  let cells = column-cells(entries, style-of(data, style, k))
  // A setting is written once, for all the rows that it holds for.
  if k < data.keys - 1 or (k < data.keys and entries.any(is-number)) {
    let keys = data.rows.map(row => row.slice(0, k + 1))
    cells = cells.enumerate().map(((i, cell)) => if i == 0 or keys.at(i) != keys.at(i - 1) { cell })
  }
  let header = heading-of(data.headers.at(k))
  let is-text = entries.any(entry => type(entry) in (array, content))
  let cell-width = calc.max(..cells.map(cell => measure(cell).width))
  let width = calc.max(cell-width, measure(header).width) + 10pt
  (header: header, cells: cells, is-text: is-text, cell-width: cell-width, width: if is-text { calc.min(width, 0.45 * room) } else { width })
})

// A column whose long header breaks into lines.
#let narrowed(column) = {
  let width = calc.max(column.cell-width, 66pt)
  if column.width <= width + 16pt { column } else { column + (header: box(width: width, column.header), width: width + 10pt) }
}

// A table with its rows as columns.
#let transposed(data) = {
  let pieces(entry) = if type(entry) == array { entry } else { (entry,) }
  let key(row, k) = if is-number(row.at(k)) { (..data.headers.at(k), " = ", row.at(k)) } else { pieces(row.at(k)) }
  let title(row) = range(data.keys).map(k => rich(key(row, k))).join(linebreak())
  (
    headers: (none, ..data.rows.map(row => if data.keys == 0 { say[Value][Valor] } else { title(row) })),
    keys: 1,
    rows: range(data.keys, data.headers.len()).map(k => (data.headers.at(k), ..data.rows.map(row => row.at(k)))),
  )
}

// A table from the data. One that is too wide has its headers broken, or is turned if it has few
// rows, or else continues below with its key columns repeated.
#let data-table(data, style) = layout(room => {
  let (data, columns) = (data, columns-of(data, style, room.width))
  let fits(columns) = columns.map(column => column.width).sum() <= room.width
  if not fits(columns) { columns = columns.map(narrowed) }
  let can-turn = data.rows.len() <= (if data.keys == 0 { 1 } else { 6 }) and data.headers.len() > 2 * data.rows.len() + 2 and data.headers.all(header => type(header) == array)
  if not fits(columns) and can-turn and type(style.decimals) != array {
    data = transposed(data)
    columns = columns-of(data, style, room.width)
  }
  let count = columns.len()
  let keys = columns.slice(0, calc.min(data.keys, count - 1, 3))
  let parts = (keys,)
  for next in columns.slice(keys.len()) {
    let is-full = not fits((..parts.last(), next))
    if is-full and parts.last().len() > keys.len() { parts.push(keys) }
    parts.last().push(next)
  }
  for part in parts {
    // A long and narrow list goes into blocks side by side.
    let fit = calc.floor(room.width / (part.map(column => column.width).sum() + 14pt))
    let blocks = if data.keys > 1 { 1 } else { calc.clamp(fit, 1, calc.clamp(calc.quo(data.rows.len(), 4), 1, 3)) }
    let height = calc.ceil(data.rows.len() / blocks)
    let across(of-block) = range(blocks).map(of-block).join((box(width: 4pt),))
    ruled(
      columns: blocks * (part.len() + 1) - 1,
      align: (..part.map(column => horizon + if column.is-text { left } else { center }), left),
      across(_ => part.map(column => column.header)),
      range(height).map(i => across(b => part.map(column => column.cells.at(b * height + i, default: none)))).flatten(),
    )
  }
})

// A numbered table, which may break across pages if it is long.
#let table-figure(study, data, caption, label, digits: auto, decimals: none) = {
  if data.at("omitted", default: 0) > 0 {
    caption = [#caption #say[Another #data.omitted rows are in][Hay otras #data.omitted filas en] #data.file.]
  }
  let style = (digits: digits, usual: data.at("digits", default: 6), decimals: decimals)
  if is-web and "file" in data { caption = [#caption #web.download(study, data.file, say("Download as CSV", "Descargar como CSV"))] }
  let body = if is-web { web.data-table(data, style-of.with(data, style)) } else { data-table(data, style) }
  show figure: set block(breakable: data.rows.len() * calc.ceil(data.headers.len() / 6) > 24)
  [#figure(body, kind: table, caption: caption)#label]
}

// A numbered figure from the data. One with many panels goes on over several pages.
#let drawn-figure(study, data, caption, label) = {
  if is-web {
    let caption = [#caption #web.download(study, data.numbers, say("Download its numbers", "Descargar sus números"))]
    return [#figure(web.drawing(study, data), kind: image, caption: caption)#label]
  }
  let pages = data.files.map(file => block(fitted(at-most(21.8cm, image(study.folder + "/" + file, alt: data.description)))))
  if pages.len() == 1 { return [#figure(pages.first(), kind: image, caption: caption)#label] }
  show figure: set block(breakable: true)
  [#figure(pages.join(), kind: image, caption: caption, placement: none)#label]
}
