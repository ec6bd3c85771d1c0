#import "epifolio/prevention/study.typ": *

= #title

A Colombian thesis @thesis weighs condom use against treatment. Our copy has no title page, so we
cannot name its author.

== Model

A share $f$ of the susceptible take precautions, and carriers start treatment at the rate $q$, which
the thesis writes as $1 - g$ (@prevention:diagram). Time is in years.

#diagram(caption: [The prevention model.])
#equations()
#model-table("flows", caption: [The flows of the prevention model.])
#model-table("parameters", caption: [
  Parameters of the prevention model. The population starts at
  (#parameter("x"), #parameter("y"), #parameter("z")).
])

== Constant control

The reproduction number has one part from the untreated, $R_y$, and one from the treated, $R_z$:

#formulas("r0")

At the thesis's main setting a carrier stays untreated for #value("stays.mean_stay.y", digits: 3) years
on average, and treated for #value("stays.mean_stay.z", digits: 3). The infection then dies out, while
weaker control leaves it endemic (@prevention:settings:table and @prevention:courses:figure), at the
point (#value("e2.endemic.state.x"), #value("e2.endemic.state.y"), #value("e2.endemic.state.z")).

#results("settings", caption: [$R_0$ and its parts in the three simulations.])
#plot("courses", caption: [A hundred years under constant control (Figures 3-2 to 3-4 of the thesis).])

Prevention alone is enough above $f = #value("prevention_alone.value")$, and treatment alone above
$q = #value("treatment_alone.value")$. @prevention:plane:figure shows every mixture.

#plot("plane", caption: [The mixtures of prevention and treatment that end the epidemic.])

We tried the theorems numerically: the invariant region on its boundary, the stability of both
equilibria over that plane, and the Lyapunov function inside the region at twenty settings. All hold,
and the function fails exactly where $R_0 > 1$. This is evidence, not proof.

== Sensitivity

$R_0$ is most sensitive to the number of partners, and among the controls to prevention
(@prevention:indices). The endemic point is far more sensitive than $R_0$, because it lies close to
the threshold.

#let symbols = (Delta: $Delta$, delta: $delta$, beta: $beta$, f: $f$, sigma: $sigma$, mu: $mu$, alpha: $alpha$, omega: $omega$, q: $q$)
#compare(
  "indices",
  ([Parameter], $R_y$, $R_z$, $R_0$, $x^*$, $y^*$, $z^*$),
  symbols.pairs().map(((name, symbol)) => {
    (symbol, ..("untreated", "treated", "r0", "x", "y", "z").map(of => "index_" + of + ".index." + name))
  }),
  digits: 4,
  caption: [
    Sensitivity indices of $R_0$ and its parts at $f = #parameter("f", experiment: "controlled")$,
    $q = #parameter("q", experiment: "controlled")$ (Table 4-1 of the thesis), and of the endemic point at
    $f = #parameter("f", experiment: "e2")$, $q = #parameter("q", experiment: "e2")$ (Table 4-2).
  ],
)

The next six figures vary one parameter at a time. A dot marks the thesis's value, and the curves of
the endemic point end where $R_0$ falls to 1.

#for (number, what) in (
  [The untreated part of $R_0$], [The treated part of $R_0$], [$R_0$],
  [The susceptible at the endemic point], [The untreated at the endemic point], [The treated at the endemic point],
).enumerate(start: 1) {
  plot("figure4_" + str(number), caption: [#what (Figure 4-#number of the thesis).])
}

== Optimal control

The thesis lets $f$ and $q$ change over six years, and calls them $u_1$ and $u_2$. It first minimises
the integral of $y + z + eta_1 f^2 slash 2 + eta_2 q^2 slash 2$, for which the model gives

#formulas("cost", only: ("adjoint.x", "adjoint.y", "adjoint.z", "law.f", "law.q"))

The optimum costs #value("cost.J", digits: 6), against #value("cost_compared.no_control.J", digits: 6) with
no control. It keeps full prevention for #value("cost.time_at_upper.f") years, and treats almost nobody
(@prevention:cost_compared:figure).

*The printed adjoints differ.* They lack the terms $-sigma z$ and $-beta y$ above, which come from the
growth of $N$. Here that hardly matters: solving the printed equations moves the peak of treatment from
#value("cost.max.q") to #value("cost.printed.max.q"), and the cost is
#value("cost.printed.J", digits: 8) against #value("cost.J", digits: 8) at the optimum.

#plot("cost_compared", caption: [The least cost, beside no control (Figure 5-2 of the thesis).])

The second problem maximises a benefit of $V_0 N - A (y + z)$ less the same costs of control, discounted
at the rate $r$. Treatment now pays, because it keeps people alive. The optimum is
#value("benefit.J", digits: 6), against #value("benefit_compared.no_control.J", digits: 6), with full
prevention for #value("benefit.time_at_upper.f", digits: 3) years and full treatment for
#value("benefit.time_at_upper.q", digits: 3).

#plot("benefit_compared", caption: [The greatest benefit, beside no control (Figure 5-3 of the thesis).])

== Delayed controls

The thesis leaves open what happens if the controls act late. It gives no delays, so we assume
#parameter("tau1") years for prevention and #parameter("tau2") for treatment. The least cost then rises to
#value("delayed.J", digits: 6). All of that is the price of late prevention, since treatment is barely
used (@prevention:cost_of_delay:figure).

#plot("cost_of_delay", caption: [The least cost against each delay, with the other as assumed.])

== Verdicts

All of Table 4-1 is reproduced, and all of Table 4-2 but two entries for $x$, which the thesis does
not draw on. The control laws are right, and the adjoints of $y$ and $z$ are not. Its abbreviations are $gamma = mu + alpha + q$, $theta = mu + omega$,
$kappa_1 = delta beta (1 - f)$, $kappa_2 = delta sigma (1 - f)$ and
$Psi = q (kappa_2 + mu) + theta (kappa_1 + mu - gamma)$, and $R_(0 0)$ is $R_0$ without control.

#claims(caption: [The claims of the prevention thesis.])
