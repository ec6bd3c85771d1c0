#import "epifolio/stages/study.typ": *
#import "chapter.typ": differences, percent

#let percent = percent.with(value)

= #title <stages-chapter>

== Question

Alonso Fernández and Olivares Rieumont @alonso follow one patient from infection to death as a Markov
chain. They ask how long each stage lasts, and how the rates could be estimated from the Cuban cohort, whose
patients were under constant observation.

== Model

Model S1 is the chain of five stages of Longini and others @longini1989. S2 and S3 add death without AIDS, in
a state of its own or with the other deaths, and S4 adds a return from AIDS (@stages:diagram). There is no
transmission and no treatment. With time in months, the chances of being in each stage follow

#equations()

The paper prints no value for $alpha_1$ or for the three added rates, so *those four are our assumptions*
(@stages:parameters). We take $alpha_1$ from Longini and others, whose mean incubation the model then reproduces.

#diagram(caption: [The four stage models in one. S1 has $mu_5 = mu_6 = rho = 0$.])
#model-table("compartments", caption: [The stages.])
#model-table("parameters", caption: [Monthly rates of the stage models, at their values in S1.])

== Results

=== One patient

In S1, incubation takes #value("s1.mean_time_to.X4", decimals: 0) months on average, with a median of
#value("s1.median_time_to.X4", decimals: 0) and a standard deviation of
#number(calc.sqrt(result("s1.variance_time_to.X4")), decimals: 0) (@stages:s1:figure). The expected life is
#value("s1.lifetime.mean", decimals: 0) months from the first stage, and #value("from2.lifetime.mean", decimals: 0),
#value("from3.lifetime.mean", decimals: 0) and #value("from4.lifetime.mean", decimals: 0) from the next three.

#plot("s1", caption: [
  Model S1: the chance of each stage, and the distribution and density of incubation (the time to $X_4$)
  and of survival.
])

The paper leaves S4 joined with the extra death as future work. We include both such models
(@stages:moments, @stages:probabilities and @stages:models:figure). Death without AIDS shortens life, and also
the incubation of those who do reach AIDS, since the slow are the likelier to die first. The paper's closed
forms need distinct rates, as it says; the last row of each table is a case beyond them.

#let names = ([S1], [S2], [S3], [S4], [S4 with S2], [S4 with S3])
#let rows(paths) = {
  let row(name, of) = (name, ..paths.map(of))
  (
    ..names.enumerate().map(((k, name)) => row(name, path => "models." + path.replace("#", str(k)))),
    row([S1, all rates #parameter("alpha1", experiment: "equal_rates")], path => "equal_rates." + path.replace(".#", "")),
  )
}
#compare(
  "moments",
  ([Model], [Reach AIDS], [Mean incubation], [Its variance], [Mean life], [Its variance]),
  rows(("reaches.X4.#", "mean_time_to.X4.#", "variance_time_to.X4.#", "lifetime.mean.#", "lifetime.variance.#")),
  decimals: (0, 3, 1, 0, 1, 0),
  caption: [The chance of reaching AIDS, and incubation and survival from the first stage, in months.],
)
#compare(
  "probabilities",
  ([Model], ..range(1, 7).map(k => $X_#k$)),
  rows(range(1, 7).map(k => "probability.X" + str(k) + ".#.0")),
  decimals: 4,
  caption: [The chance of each stage 60 months after infection.],
)
#plot("models", caption: [The six models of @stages:moments.])

=== The whole cohort

Patients move independently, so a cohort is multinomial. For twelve patients the paper's master equation,
solved exactly, gives that law, and random runs agree with it (@stages:cohort:figure).

#plot("cohort", caption: [
  Twelve patients under S1: the mean with the central 95% of outcomes, and the distribution after ten years.
])

The paper offers the model as a means to forecast the Cuban cohort, but prints neither counts nor a forecast.
To show the use, *we assume* #parameter("X2", experiment: "forecast") patients without symptoms,
#parameter("X3", experiment: "forecast") with pre-AIDS and #parameter("X4", experiment: "forecast") with AIDS.
After five years #value("forecast.mean.X5[1]", decimals: 0) of them have died on average, and between
#value("forecast.lower.X5[1]") and #value("forecast.upper.X5[1]") in 95% of runs (@stages:forecast:figure).

#plot("forecast", caption: [A forecast for the assumed cohort, with 95% prediction bands.])

=== Estimation

The paper simulates stays at known rates and estimates the rates again by golden sections. Its sample sizes
are not printed, so we repeat the experiment on *simulated cohorts* of 100 patients a stage, followed for
36 months.

Its likelihood for exactly timed moves, equation 13, uses the probability of being in the next stage at a
time, where the density of moving at that time belongs. In our design that biases $alpha_2$ by
#percent("equation13.bias.alpha2") and $alpha_4$ by #percent("equation13.bias.alpha4"), and their intervals often miss
the truth (@stages:recovery and @stages:spread:figure). More data do not help. With #number(20000) patients a stage it
gives #value("large.estimate.alpha2", decimals: 4), #value("large.estimate.alpha3", decimals: 4) and
#value("large.estimate.alpha4", decimals: 4), where densities give
#value("large_density.estimate.alpha2", decimals: 4), #value("large_density.estimate.alpha3", decimals: 4) and
#value("large_density.estimate.alpha4", decimals: 4). The likelihood for visits at intervals, equations 11
and 12, recovers the rates.

#compare(
  "recovery",
  ([Likelihood], [Rate], [True], [Mean], [2.5%], [97.5%], [Coverage]),
  (density: [Densities], equation13: [Equation 13], visits: [Visits every 6 months]).pairs().map(((name, words)) => {
    range(2, 5).map(k => (
      if k == 2 { words } else [],
      $alpha_#k$,
      ..("truth", "mean", "lower", "upper", "coverage").map(what => name + "." + what + ".alpha" + str(k)),
    ))
  }).join(),
  decimals: (0, 0, 4, 4, 4, 4, 2),
  caption: [Estimates from 400 simulated cohorts, and how often their 95% intervals cover the truth.],
)
#plot("spread", caption: [The estimates from those simulated cohorts. A vertical line marks the true rate.])

The printed estimates, 0.0187, 0.0133 and 0.0384, each lie within the central 95% of ours under either
likelihood, so one such sample need not have shown the bias. The paper asks for a better optimiser, but that
is not where the gain lies. On the same forty cohorts the mean of $alpha_4$ by equation 13 is
#value("equation13_golden.mean.alpha4", digits: 4) with golden sections and
#value("equation13_gradient.mean.alpha4", digits: 4) with gradients; by densities it is
#value("density_golden.mean.alpha4", digits: 4) and #value("density_gradient.mean.alpha4", digits: 4).

== What differs, and whether it matters

Three formulas have slips that the paper does not go on to use, and any of them may be a fault of our scan
(@stages:differences). Equation 13 is another matter, since the text describes it in words and proposes it for
the Cuban data. The stage models stand, but rates estimated that way would be biased. The remedy is small: the factor for a move from stage $i$ at time $t$
becomes $alpha_i e^(-alpha_i t)$.

#differences(claims)[
  What differs in the stages study, or cannot be checked. Here
  $u_j = (1 - e^(-alpha_j t)) slash product_(l != j) (alpha_l - alpha_j)$, with $j$ and $l$ from 2 to 4.
]
