// The parts of a report as they are on a web page, which has a style sheet in place of measuring.

#import "text.typ": *

// What is too wide for the screen scrolls sideways, by keyboard too.
#let scrolling(body) = element("div", class: "scroll", tabindex: "0", body)

// The program puts the file inside the page.
#let download(study, file, words) = element(
  "a",
  data-file: study.folder + "/" + file,
  class: "download",
  download: study.name + "." + file,
  aria-label: words + ": " + file,
  data-end: "",
  words,
)

#let drawing(study, data) = element(
  "div",
  data-figure: study.folder + "/" + data.files.first(),
  class: "drawing",
  role: "img",
  aria-label: data.description,
  data-end: "",
  none,
)

#let document-style(title, authors, abstract, body) = {
  // Typst leaves out what an author has placed by hand, unless it is unwrapped or drawn.
  show selector(align).or(pad, scale, move, rotate, place, columns): it => context { if target() == "html" { it.body } else { it } }
  show selector(grid).or(stack, rect, line, circle, ellipse, polygon, curve): it => context {
    if target() == "html" { html.frame(block(width: 160mm, it)) } else { it }
  }
  show selector(h).or(v, pagebreak, colbreak, place.flush): it => context { if target() != "html" { it } }
  show table: scrolling
  show figure.caption: it => element("figcaption")[*#it.supplement #context it.counter.display(it.numbering).* #it.body]
  show figure.where(kind: "equation"): it => element("div", class: "equation", {
    scrolling(it.body)
    element("span", context it.counter.display(it.numbering))
  })
  element("main", {
    element("h1", title)
    if authors != none { element("div", class: "authors", authors) }
    if abstract != none { element("div", class: "abstract")[*#say[Abstract][Resumen].* #abstract] }
    body
  })
}

// A sum, in which the browser can break a line between terms.
#let terms(all) = element("div", class: "terms", for (source, _) in all {
  let sign = source.match(regex(`^med class\("normal", (.)\) med `.text))
  if sign == none { element("span", displayed(source)) } else {
    element("span", [#mathematics(sign.captures.first())\u{205f}#displayed(source.slice(sign.end))])
  }
})

#let equations(all) = element("div", class: "equations", for equation in all {
  element("div", $display(#mathematics(equation.left)) =$)
  terms(equation.terms)
})

#let data-table(data, style-of) = {
  let is-number(entry) = type(entry) in (int, float)
  let shown(entry) = if entry == none [–] else if type(entry) != array { entry } else if (
    entry.len() == 1 and type(entry.first()) == dictionary and "terms" in entry.first()
  ) { terms(entry.first().terms) } else { rich(entry) }
  let column(k) = {
    let entries = data.rows.map(row => row.at(k))
    let parts = entries.map(entry => if is-number(entry) { number-parts(entry, ..style-of(k)) })
    // What follows the whole part has one width throughout, which aligns the decimals.
    let length(rest) = if type(rest) == str { rest.len() } else { 10 }
    let width = "min-width: " + str(calc.max(0, ..parts.filter(both => both != none).map(both => length(both.last())))) + "ch"
    let class = if parts.any(both => both != none) { (class: "number") } else { (:) }
    let cell(entry, both) = {
      let body = if both == none { shown(entry) } else { both.first() + element("span", class: "rest", style: width, both.last()) }
      if k < data.keys { element("th", scope: "row", ..class, body) } else { element("td", ..class, body) }
    }
    let header = data.headers.at(k)
    let head = if header in (none, (), []) { element("td", none) } else { element("th", scope: "col", ..class, shown(header)) }
    (head, ..entries.zip(parts).map(both => cell(..both)))
  }
  let rows = array.zip(..range(data.headers.len()).map(column)).map(cells => element("tr", cells.join()))
  scrolling(element("table", element("thead", rows.first()) + element("tbody", rows.slice(1).join())))
}

// `claims` holds for each its place, its subject, one or two cells of comparison, its verdict and any remarks.
#let claims-table(headers, claims) = {
  let has-place = headers.where != none
  let head = (where: headers.where, claim: say[Claim][Afirmación]).pairs().filter(pair => pair.last() != none)
  head += headers.compared.map(header => ("compared", header)) + (("verdict", say[Verdict][Veredicto]),)
  let rows(claim) = element("tbody", {
    element("tr", {
      if has-place { element("td", class: "where", claim.where) }
      element("td", claim.subject)
      if claim.compared.len() == 2 {
        for (name, cell) in (say("Printed", "Publicado"), say("Computed", "Calculado")).zip(claim.compared) {
          element("td", data-name: name, cell)
        }
      } else { element("td", colspan: str(headers.compared.len()), claim.compared.first()) }
      element("td", class: "verdict", claim.verdict)
    })
    if claim.remarks != none {
      element("tr", (if has-place { element("td", none) }) + element("td", colspan: str(2 + headers.compared.len()), emph(claim.remarks)))
    }
  })
  let head = element("tr", head.map(((class, header)) => element("th", scope: "col", class: class, header)).join())
  element("table", class: "claims", element("thead", head) + claims.map(rows).join())
}
