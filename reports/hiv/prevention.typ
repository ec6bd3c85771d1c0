#import "epifolio/prevention/study.typ": *
#import "chapter.typ": differences, global-indices, percent

#let percent = percent.with(value)
#let symbols = (Delta: $Delta$, delta: $delta$, beta: $beta$, f: $f$, sigma: $sigma$, mu: $mu$, alpha: $alpha$, omega: $omega$, q: $q$)

= #title <prevention-chapter>

== Question

A Colombian thesis @thesis weighs condom use against treatment. It asks how much of either ends an
epidemic, which parameters matter most, and how the two should be timed. Our copy has no title page, so we
cannot name its author.

== Model

#block(sticky: true)[Susceptible people $x$ have $delta$ partners a year, and a share $f$ of them take precautions. Untreated
carriers $y$ start treatment at the rate $q$, which the thesis writes as $1 - g$. Treated carriers $z$ live
longer, transmit less and never drop out (@prevention:diagram). With time in years,]

#equations()
#diagram(caption: [The prevention model (Figures 3-1 and 5-1 of the thesis).])
#model-table("flows", caption: [The flows of the prevention model.])
#model-table("parameters", caption: [
  Parameters of the prevention model, some of which the thesis calls hypothetical. The population starts at
  (#parameter("x"), #parameter("y"), #parameter("z")).
])

== Results

=== Constant control

The reproduction number has one part from the untreated, $R_y$, and one from the treated, $R_z$:

#formulas("r0")

At the thesis's main setting a carrier stays untreated for #value("stays.mean_stay.y", digits: 3) years
on average, and treated for #value("stays.mean_stay.z", digits: 3). The infection then dies out
(@prevention:settings:table and @prevention:courses:figure). Weaker control leaves it endemic, at
$(x^*, y^*, z^*)$ = (#value("e2.endemic.state.x", decimals: 1), #value("e2.endemic.state.y", decimals: 1),
#value("e2.endemic.state.z", decimals: 1)).

#results("settings", digits: 4, caption: [$R_0$ and its parts in the three simulations.])
#plot("courses", caption: [A hundred years under constant control (Figures 3-2 to 3-4 of the thesis).])

Prevention alone is enough above $f = #value("prevention_alone.value", digits: 3)$, and treatment alone above
$q = #value("treatment_alone.value", digits: 3)$; @prevention:plane:figure shows every mixture. The thesis
warns that treatment alone need not suffice, and it is right: were the treated twice as infectious, $R_0$
would be #value("weak_drugs.R0[4]", digits: 3) even at $q = 1$.

#plot("plane", caption: [The mixtures of prevention and treatment that end the epidemic.])

We tried the theorems numerically: the invariant region on its boundary, the local stability of both
equilibria over that plane, the Lyapunov function inside the region at twenty settings, and global stability
from eight distant starts. All hold, and the function fails just where $R_0 > 1$. This is evidence, not proof.

=== Local sensitivity

At the thesis's values $R_0$ is most sensitive to the number of partners, and of the two controls to prevention
(@prevention:indices). The endemic point is far more sensitive than $R_0$, since it lies close to the
threshold. The thesis also advises slower recruitment. That shrinks every compartment in proportion, and
changes neither $R_0$ nor the prevalence.

#compare(
  "indices",
  ([Parameter], $R_y$, $R_z$, $R_0$, $x^*$, $y^*$, $z^*$),
  symbols.pairs().map(((name, symbol)) => {
    (symbol, ..("untreated", "treated", "r0", "x", "y", "z").map(of => "index_" + of + ".index." + name))
  }),
  decimals: 3,
  caption: [
    Sensitivity indices of $R_0$ and its parts at $f = #parameter("f", experiment: "controlled")$,
    $q = #parameter("q", experiment: "controlled")$ (Table 4-1 of the thesis), and of the endemic point at
    $f = #parameter("f", experiment: "e2")$, $q = #parameter("q", experiment: "e2")$ (Table 4-2).
  ],
)

@prevention:figure4_1:figure to @prevention:figure4_6:figure vary one parameter at a time. A dot marks the
thesis's value, and the curves of the endemic point end where $R_0$ falls to 1. As the thesis notes, the
number under treatment first rises with $q$ and then falls.

#for (number, what) in (
  [The untreated part of $R_0$], [The treated part of $R_0$], [$R_0$],
  [The susceptible at the endemic point], [The untreated at the endemic point], [The treated at the endemic point],
).enumerate(start: 1) {
  // A little smaller, so that two fit on a page.
  show image: scale.with(94%, reflow: true)
  plot("figure4_" + str(number), caption: [#what (Figure 4-#number of the thesis).])
}

=== Global sensitivity

A local index compares equal relative changes at one point. We add indices over a whole box of values, for
$R_0$ and for the endemic level $y^* + z^*$, which is zero where $R_0 < 1$. *The ranges are our assumption.* Each
rate is uniform within a quarter of its value, and each control over the span of the thesis's simulations: $f$
from 0 to 0.3, and $q$ from 0 to 0.5.

The number of partners stays first for both (@prevention:global), if narrowly for $R_0$, but the thesis's ranking changes in two
places. For $R_0$, treatment rises from seventh place to second, ahead of prevention
(@prevention:sobol_r0:figure): $R_0$ is steepest in $q$ near zero, far from where the thesis takes its index.
For the endemic level, death without treatment, $alpha$, is no longer the strongest brake. The two controls
weigh about as much, and much of the variance lies in interactions, since parameters cross the threshold
together.

The order of the controls depends on the ranges. If both are free from 0 to 1, prevention alone explains
#percent("sobol_full_controls.first.f") of the variance of $R_0$ and treatment
#percent("sobol_full_controls.first.q", digits: 1), which restores the thesis's preference for prevention.

#global-indices(compare, result, symbols)[Global sensitivity of the prevention model, over assumed ranges.]
#plot("sobol_r0", caption: [Sobol indices of $R_0$ over the assumed ranges, with 95% intervals.])

The same ranges for the rates leave the outcome of weak control open (@prevention:bands:figure). After a hundred
years the central 95% of runs have from #value("bands.lower.y[0]", decimals: 0) to
#value("bands.upper.y[0]", decimals: 0) untreated carriers, where the thesis's values give
#value("weak_control.final.y", decimals: 0).

#plot("bands", caption: [
  The course at $f = #parameter("f", experiment: "weak_control")$ and $q = #parameter("q", experiment: "weak_control")$,
  with every other rate and the recruitment uncertain by an assumed quarter: the median and the central 95% of runs.
])

#place.flush()

=== Optimal control

#block(sticky: true)[The thesis lets $f$ and $q$ change over time, and calls them $u_1$ and $u_2$. We read its horizon, six
years, from its Figure 5-2 and its conclusions. It first minimises the integral of
$y + z + eta_1 f^2 slash 2 + eta_2 q^2 slash 2$, for which the model gives]

#formulas("cost", only: ("adjoint.x", "adjoint.y", "adjoint.z", "law.f", "law.q"))

The optimum costs #value("cost.J"), against #value("cost_compared.no_control.J") with no control. It keeps full
prevention for #value("cost.time_at_upper.f", digits: 3) years and treats almost nobody
(@prevention:cost_compared:figure). That follows from the objective and is no advice against treatment: a
treated carrier costs as much as an untreated one, and lives longer.

#plot("cost_compared", caption: [The least cost, beside no control (Figure 5-2 of the thesis).])

The second problem maximises a benefit of $V_0 N - A (y + z)$ less the same costs of control, discounted
at the rate $r$. A carrier's life now counts for more than it costs, and treatment pays
(@prevention:benefit_compared:figure). The optimum is #value("benefit.J"), against
#value("benefit_compared.no_control.J") with no control. It keeps full prevention for
#value("benefit.time_at_upper.f", digits: 2) years and full treatment for
#value("benefit.time_at_upper.q", digits: 2), which the thesis gives in whole years as four and one.

#plot("benefit_compared", caption: [The greatest benefit, beside no control (Figure 5-3 of the thesis).])

=== Delayed controls

The first of the thesis's two open problems is what happens if the controls act late. It gives no delays, so
we assume $tau_1 = #parameter("tau1")$ years for prevention and $tau_2 = #parameter("tau2")$ for treatment. The
least cost then rises from #value("cost.J") to #value("delayed.J"). Nearly all of that is the price of late
prevention, since treatment is barely used (@prevention:cost_of_delay:figure).

#plot("cost_of_delay", caption: [The least cost against each delay, with the other as assumed.])

#place.flush()

== What differs, and whether it matters

All of the thesis's Table 4-1 is reproduced, and all of Table 4-2 but two entries for $x^*$, which its
argument does not use (@prevention:differences).

The control laws are right, but the adjoints of $y$ and $z$ lack a term each, in both problems. That hardly
matters at the thesis's values, where carriers are few. Solving the printed equations moves the peak of
treatment in the cost problem from #value("cost.max.q", digits: 3) to #value("cost.printed.max.q", digits: 3), and
changes neither objective by as much as one part in a million.

The conclusions speak of these policies as ending the epidemic. Six years of the cheapest leave
#number(result("cost.final.y") + result("cost.final.z"), digits: 2) of the first
#number(result("no_control.at.y[0]") + result("no_control.at.z[0]")) carriers, and once control stops $R_0$ is
#value("settings.R0[0]", digits: 3) again. With that caveat the thesis's advice stands.

#differences(claims)[What differs in the prevention thesis.]
