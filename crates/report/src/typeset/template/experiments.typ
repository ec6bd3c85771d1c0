// An experiment's numbers, formulas, tables and figure.

#import "text.typ": *
#import "tables.typ": *
#import "model.typ": equation-list
#import "web.typ"

#let find(study, name) = named(study.experiments, name, "experiment")

#let has-failed(study, path) = find(study, path.split(".").first()).error != none

// Leaves an unseen mark where a result is quoted, for the map from the paper to find.
#let use(study, path, table: none) = [#metadata((study: study.name, experiment: path.split(".").first(), table: table))<epifolio-use>]

// A result as a plain number, list or truth value, for computing with.
#let result(study, path) = follow(study.results, path)

#let shown(found, digits: auto, usual: 4, decimals: none, times: 1) = if type(found) == array {
  found.map(shown.with(digits: digits, usual: usual, decimals: decimals, times: times)).join(say(", ", "; "), last: say(" and ", " y "))
} else if is-number(found) {
  number(found * times, digits: digits, usual: usual, decimals: decimals, keep-zeros: decimals != none)
} else if type(found) == bool {
  if found { say[yes][sí] } else [no]
} else { say[(no value)][(sin valor)] }

// A result, set for a sentence.
#let value(study, path, ..options) = if has-failed(study, path) { say[(not solved)][(sin resolver)] } else {
  use(study, path) + shown(result(study, path), ..options)
}

// A parameter or an initial value: as declared, or as an experiment sets or varies it.
#let parameter(study, name, experiment: none, item: none, ..options) = {
  let settings = if experiment == none { (:) } else { find(study, experiment).settings }
  let found = follow(study.model.values + settings, name)
  shown(if item == none { found } else { found.at(item) }, usual: 6, ..options)
}

#let caption-of(experiment, item, caption) = if caption != auto { caption } else {
  rich(item.caption)
  if experiment.set.len() > 0 [ #say[Here][Aquí] #rich(experiment.set).]
}

#let formulas(study, name, only: none) = {
  let all = find(study, name).equations
  let chosen = if only == none { all } else { 
    // A long formula comes with the parts that it names.
    only.map(wanted => named(all, wanted, "formula").name).map(name => all.filter(one => one.name == name)).flatten()
  }
  if chosen.len() > 0 {
    equation-list(chosen, tag(study, name, if only == none { "formulas" } else { only.first() }))
  }
}

#let table-tag(study, name, table) = tag(study, name, if table == "summary" { "table" } else { table })

#let results(study, name, table: "summary", caption: auto, digits: auto, decimals: none) = {
  let experiment = find(study, name)
  if experiment.error != none and experiment.tables.len() == 0 { return }
  let data = named(experiment.tables, table, "table")
  if data.rows.len() > 0 {
    table-figure(study, data, caption-of(experiment, data, caption), table-tag(study, name, table), digits: digits, decimals: decimals)
  }
}

// A table of results that the author picks: rows of paths and content.
#let compare(study, name, headers, rows, caption: none, digits: auto, decimals: none) = {
  let entry(item) = if type(item) != str { item } else if not has-failed(study, item) {
    let found = result(study, item)
    if type(found) == bool { shown(found) } else { found }
  }
  let data = (headers: headers, keys: 0, rows: rows.map(row => row.map(entry)))
  for path in rows.flatten().filter(item => type(item) == str).dedup(key: path => path.split(".").first()) {
    use(study, path, table: name)
  }
  table-figure(study, data, caption, tag(study, name), digits: digits, decimals: decimals)
}

#let plot(study, name, caption: auto) = {
  let experiment = find(study, name)
  if experiment.figure == none {
    assert(experiment.error != none, message: "the experiment `" + name + "` has no figure")
    return
  }
  drawn-figure(study, experiment.figure, caption-of(experiment, experiment.figure, caption), tag(study, name, "figure"))
}

// What limits an experiment's results, or why it has none.
#let caveats(study, name) = {
  let experiment = find(study, name)
  let note(word, class, colour, message) = {
    let body = [*#word.* #sentence(message)]
    if is-web { element("p", class: class, body) } else { block(stroke: (left: 1.5pt + colour), inset: (left: 8pt, y: 3pt), body) }
  }
  if experiment.error != none { note(say[Not solved][Sin resolver], "note unsolved", rgb("#b3261e"), experiment.error) }
  for warning in experiment.warnings { note(say[Note][Nota], "note", gray, warning) }
}

// Beside a figure, a table with more rows than this is left to its file. Without one, it is cut short.
#let most-rows = (beside-a-figure: 18, alone: 30)
// A formula is left to its file if one term has more names and numbers than this.
#let longest-term = 70

#let shortened(table) = {
  let kept = calc.min(table.rows.len(), most-rows.alone)
  table + (rows: table.rows.slice(0, kept), omitted: table.omitted + table.rows.len() - kept)
}

// The formulas of an experiment, unless an earlier one has shown the same or they would fill a page.
#let new-formulas(study, data) = {
  let first = study.experiments.find(other => other.equations == data.equations)
  let (short, long) = (true, false).map(is-short => data.equations.filter(one => (one.longest <= longest-term) == is-short))
  if short.len() > 0 and first.name != data.name {
    context if query(tag(study, first.name, "formulas")).len() == 1 {
      let earlier = ref(tag(study, first.name, "formulas"))
      par(say[#earlier holds here too.][La #earlier vale también aquí.])
    } else { equation-list(short, tag(study, data.name, "formulas")) }
  } else if short.len() > 0 { equation-list(short, tag(study, data.name, "formulas")) }
  if long.len() > 0 {
    let names = long.map(one => mathematics(one.left)).join(", ", last: say(" and ", " y "))
    par(say[The formula for #names is too long to print, and is among this report's LaTeX files.][La fórmula de #names es demasiado larga, y está entre los archivos LaTeX de este informe.])
  }
}

// Everything about an experiment, as the default chapter shows it.
#let experiment(study, name) = {
  let data = find(study, name)
  let is-printed(table) = data.figure == none or table.rows.len() <= most-rows.beside-a-figure
  let tables = data.tables.filter(table => table.rows.len() > 0)
  let (printed, saved) = (true, false).map(wanted => tables.filter(table => is-printed(table) == wanted))
  let labels = printed.map(table => table-tag(study, name, table.name))
  if data.figure != none { labels.insert(0, tag(study, name, "figure")) }
  let listed(all) = all.join(", ", last: say(" and ", " y "))
  let files = saved.map(table => table.file) + data.exports
  let link(file) = if is-web { web.download(study, file, file) } else { raw(file) }
  let pointers = (
    if labels.len() > 0 { say[See #listed(labels.map(ref)).][Véase #listed(labels.map(ref)).] },
    if files.len() > 0 { say[More numbers are in #listed(files.map(link)).][Hay más números en #listed(files.map(link)).] },
  )
  use(study, name)
  if data.about != none { par(data.about) }
  let sentences = ((data.gist, ..data.notes).filter(note => note != none).map(rich) + pointers).filter(one => one != none)
  if sentences.len() > 0 { par(sentences.join[ ]) }
  caveats(study, name)
  new-formulas(study, data)
  if data.figure != none { plot(study, name) }
  for table in printed {
    table-figure(study, shortened(table), caption-of(data, table, auto), table-tag(study, name, table.name))
  }
}
