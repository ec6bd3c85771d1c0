// Tables with horizontal rules only and aligned decimals.

#import "text.typ": *

#let is-number(entry) = type(entry) in (int, float)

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
#let column-cells(entries, digits) = {
  let numbers = entries.filter(is-number).map(entry => number-parts(entry, digits: digits))
  let widest(side) = calc.max(0pt, ..numbers.map(parts => measure(parts.at(side)).width))
  let (before, after) = (widest(0), widest(1))
  entries.map(entry => if is-number(entry) {
    let (whole, rest) = number-parts(entry, digits: digits)
    box(width: before + after, align(left, box(h(before - measure(whole).width) + whole + rest)))
  } else if entry == none [–] else if type(entry) == array {
    show math.equation: it => if repr(it.body).contains("frac") { set text(top-edge: "bounds", bottom-edge: "bounds"); it } else { it }
    rich(entry, style: source => {
      let width = measure(displayed(source)).width
      if width <= 9cm { displayed(source) } else { box(scale(9cm / width * 100%, reflow: true, box(width: width, displayed(source)))) }
    })
  } else { entry })
}

// A table from the data. One that is too wide continues below, with its key columns repeated.
#let data-table(data, digits: auto) = layout(room => {
  let count = data.headers.len()
  let column(k) = {
    let entries = data.rows.map(row => row.at(k))
    let cells = column-cells(entries, digits)
    // A setting is written once, for all the rows that it holds for.
    if k < data.keys - 1 or (k < data.keys and entries.any(is-number)) {
      let keys = data.rows.map(row => row.slice(0, k + 1))
      cells = cells.enumerate().map(((i, cell)) => if i == 0 or keys.at(i) != keys.at(i - 1) { cell })
    }
    let header = data.headers.at(k)
    header = if type(header) == array { rich(header) } else { header }
    let is-text = entries.any(entry => type(entry) in (array, content))
    let width = calc.max(..(header, ..cells).map(cell => measure(cell).width)) + 10pt
    (header: header, cells: cells, is-text: is-text, width: if is-text { calc.min(width, 0.45 * room.width) } else { width })
  }
  let columns = range(count).map(column)
  let keys = columns.slice(0, calc.min(data.keys, count - 1, 3))
  let parts = (keys,)
  for next in columns.slice(keys.len()) {
    let is-full = (..parts.last(), next).map(column => column.width).sum() > room.width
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
#let table-figure(data, caption, label, digits: auto) = {
  if data.at("omitted", default: 0) > 0 {
    caption = [#caption #say[Another #data.omitted rows are in][Hay otras #data.omitted filas en] #data.file.]
  }
  show figure: set block(breakable: data.rows.len() * calc.ceil(data.headers.len() / 4) > 24)
  [#figure(data-table(data, digits: digits), kind: table, caption: caption)#label]
}
