// Numbers, mathematics and words. A string from a study is only ever shown, never evaluated.

// The report's language, and built-in words in it.
#let language = json("report.json").language
#let say(english, spanish) = if language == "es" { spanish } else { english }

// Whether the report is a web page, on which the browser does the layout.
#let is-web = sys.inputs.at("medium", default: "paper") == "web"

// An element of a web page.
#let element(name, body, ..attributes) = html.elem(name, attrs: attributes.named(), body)

// Text in a colour, which on a web page comes from its class.
#let toned(class, body, ..style) = if is-web { element("span", class: class, body) } else { text(..style, body) }

// Decimal commas and Spanish words, in mathematics that was written from an expression.
#let in-spanish(source) = {
  let words = (
    "thick \"and\" thick": "thick \"y\" thick",
    "thick \"or\" thick": "thick \"o\" thick",
    "thick \"not\" thick": "thick \"no\" thick",
    ", \"if \" ": ", \"si \" ",
    ", \"otherwise\"))": ", \"en otro caso\"))",
    "\"(too long to show)\"": "\"(demasiado largo)\"",
  )
  // Other strings, which hold names, and lengths are matched only to be passed over.
  let known = words.keys().map(word => word.replace("(", "\\(").replace(")", "\\)"))
  source.replace(regex((..known, `"(?:[^"\\]|\\.)*"`.text, `#[\d.]+`.text, `(\d)\.(\d)`.text).join("|")), found => {
    if found.captures.first() == none { words.at(found.text, default: found.text) } else {
      found.captures.join(" class(\"normal\", \\,) ")
    }
  })
}

// A function of several arguments. In Spanish, semicolons keep them apart from decimal commas.
#let extreme(name, can-break) = (..arguments) => {
  let mark = say($,$, $;$)
  // A line of mathematics breaks only after an operator, and never inside matched brackets.
  if can-break {
    $op(#name) paren.l #arguments.pos().join(math.class("binary", mark)) paren.r$
  } else { $op(#name) lr((#arguments.pos().join(mark)))$ }
}

#let mathematics(source, can-break: false) = if language == "en" and not can-break { eval(source, mode: "math") } else {
  let extremes = (min: extreme(say("min", "mín"), can-break), max: extreme(say("max", "máx"), can-break))
  let sines = say((:), (sin: math.op("sen"), sinh: math.op("senh")))
  eval(if language == "es" { in-spanish(source) } else { source }, mode: "math", scope: extremes + sines)
}
#let displayed(source) = $display(#mathematics(source))$

// Mathematics in which a long name can break after its underscores, for a narrow column.
#let wrapping(source) = if is-web or source.match(regex(`^(op\("[^"\\]*"\) )?"[^"\\]{12,}"(\^\(.\))?$`.text)) == none { mathematics(source) } else {
  source.replace("_", "_\"\n\"").split("\n").map(mathematics).join(sym.zws)
}

// A number as its whole part and the rest, which is where a column aligns. Unless `digits` is
// given, it has the `usual` number of them, or all those of its whole part. With
// `keep-zeros: auto`, last zeros go only where the number really ends.
#let number-parts(value, digits: auto, usual: 6, decimals: none, keep-zeros: false) = {
  let (digits, rounds-whole) = if digits == auto { (usual, false) } else { (digits, true) }
  let sign = if value < 0 { "−" } else { "" }
  let size = calc.abs(float(value))
  let fixed(size, decimals) = {
    let all = str(int(calc.round(size * calc.pow(10.0, decimals))))
    all = "0" * calc.max(0, decimals + 1 - all.len()) + all
    let whole = all.slice(0, all.len() - decimals)
    let rest = all.slice(whole.len())
    let is-exact = calc.abs(float(all) / calc.pow(10.0, decimals) - size) <= 1e-8 * size
    if keep-zeros == false or (keep-zeros == auto and is-exact) { rest = rest.trim("0", at: end) }
    if whole.len() > 4 {
      whole = whole.rev().clusters().chunks(3).map(array.join).join("\u{202f}").rev()
    }
    // What rounds to zero has no sign.
    (if int(all) == 0 { whole } else { sign + whole }, if rest == "" { "" } else { say(".", ",") + rest })
  }
  if size == 0 { return ("0", "") }
  if decimals != none and size < 1e12 { return fixed(size, decimals) }
  let exponent = calc.floor(calc.log(size * (1 + 0.5 * calc.pow(10.0, -digits))))
  if exponent >= -4 and exponent < 9 {
    let places = digits - 1 - exponent
    return fixed(if places < 0 and rounds-whole { calc.round(size, digits: places) } else { size }, calc.max(0, places))
  }
  let half = calc.quo(exponent, 2)
  let mantissa = size / calc.pow(10.0, half) / calc.pow(10.0, exponent - half)
  let (whole, rest) = fixed(mantissa, if digits > 6 { digits } else { calc.min(digits, 4) } - 1)
  (whole, if is-web [#rest\u{2009}×\u{2009}10#super(str(exponent))] else { box[#rest$thin times thin 10^#exponent$] })
}

#let unbroken(body) = if is-web { element("span", class: "whole", body) } else { box(body) }

#let number(value, ..options) = unbroken(number-parts(value, ..options).join())

// A text from the data: words, mathematics and numbers.
#let rich(pieces, style: mathematics) = for piece in pieces {
  // A line must not break between a name and its `(0)`.
  if piece == "(0)" { sym.wj + piece } else if type(piece) == str { piece } else if type(piece) == dictionary { style(piece.math) } else { number(piece) }
}

#let capitalised(words) = if type(words) == str and words != "" { upper(words.first()) + words.clusters().slice(1).join() } else { words }

#let opening(pieces, ..style) = if pieces.len() > 0 { rich((capitalised(pieces.first()), ..pieces.slice(1)), ..style) }

#let sentence(pieces) = [#opening(pieces).]

// Shrinks what would not fit the line.
#let shrunk(body) = layout(room => {
  let width = measure(body).width
  if width <= room.width { body } else { scale(room.width / width * 100%, reflow: true, box(width: width, body)) }
})

#let fitted(body) = if is-web { body } else { shrunk(body) }

// Shrinks what would not fit a page.
#let at-most(height, body) = context {
  let needed = measure(body).height
  if needed <= height { body } else { scale(height / needed * 100%, reflow: true, body) }
}

// What has this name in a list from the data, or an error that lists the names.
#let named(list, name, what) = {
  let found = list.find(item => item.name == name)
  assert(
    found != none,
    message: "there is no " + what + " `" + name + "`; there are: " + list.map(item => item.name).join(", ", default: "none"),
  )
  found
}

// What stands at a path such as `outbreak.at.I[2]`.
#let follow(tree, path) = {
  for step in path.replace("[", ".").replace("]", "").split(".") {
    let keys = if type(tree) == dictionary { tree.keys() } else if type(tree) == array { range(tree.len()).map(str) } else { () }
    assert(
      step in keys,
      message: "there is no `" + step + "` in `" + path + "`; there are: " + keys.join(", ", default: "none"),
    )
    tree = tree.at(if type(tree) == array { int(step) } else { step })
  }
  tree
}

// The label of a study's figure, table or equation.
#let tag(study, ..parts) = label((study.name, ..parts.pos()).join(":"))
