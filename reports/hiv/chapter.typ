// What the chapters share.

// The `where` of the claims that are our own checks, and no study's.
#let ours = "This report"

// A study's claims that are not reproduced. Pass the study's `claims`.
#let differences(claims, caption) = claims(verdict: ("differs", "unchecked", "failed"), label: "differences", caption: caption)

// A fraction as a percentage. Pass the study's `value`.
#let percent(value, path, digits: 2) = [#value(path, times: 100, digits: digits)%]
