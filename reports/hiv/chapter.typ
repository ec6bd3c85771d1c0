// What the chapters share.

#import "epifolio/text.typ": number

// The `where` of the claims that are our own checks, and no study's.
#let ours = "This report"

// A study's claims that are not reproduced. Pass the study's `claims`.
#let differences(claims, caption) = claims(verdict: ("differs", "unchecked", "failed"), label: "differences", caption: caption)

// A fraction as a percentage. Pass the study's `value`.
#let percent(value, path, digits: 2) = [#value(path, times: 100, digits: digits)%]

// The global indices of R0 and of the endemic level, a row for each of `symbols`. Pass the study's
// `compare` and `result`.
#let global-indices(compare, result, symbols, caption) = {
  let columns = ("r0", "level").map(of => ("prcc_" + of + ".index", "sobol_" + of + ".first", "sobol_" + of + ".total")).join()
  let margin(path) = number(decimals: 2, keep-zeros: true, calc.max(..("r0", "level").map(of => {
    result(path.replace("#", of)).values().map(((low, high)) => (high - low) / 2)
  }).join()))
  compare(
    "global",
    ([Parameter], ..($R_0$, [Level]).map(of => ([#of, \ PRCC], [#of, \ first], [#of, \ total])).join()),
    symbols.pairs().map(((name, symbol)) => (symbol, ..columns.map(column => column + "." + name))),
    decimals: 2,
    caption: [
      #caption Shown are partial rank correlations (PRCC), and first-order and total Sobol indices. The widest
      95% intervals reach #margin("prcc_#.interval"), #margin("sobol_#.first_interval") and
      #margin("sobol_#.total_interval") to either side.
    ],
  )
}
