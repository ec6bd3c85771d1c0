#import "epifolio/stages/study.typ": *

= #title

Alonso Fernández and Olivares Rieumont @alonso follow one patient from infection to death, as a Markov
chain, with rates from Longini and others @longini1989.

== Model

Model S1 is a plain chain of five stages. S2 and S3 add death without AIDS, in a state of its own or
with the other deaths, and S4 adds a return from AIDS (@stages:diagram). The paper prints no value for
$alpha_1$ or for the three added rates, so *those four are our assumptions* (@stages:parameters).

#diagram(caption: [The four stage models in one. S1 has $mu_5 = mu_6 = rho = 0$.])
#equations()
#model-table("compartments", caption: [The stages.])
#model-table("parameters", caption: [Monthly rates of the stage models, at their values in S1.])

== One patient

In S1, incubation takes #value("s1.mean_time_to.X4") months on average, with a variance of
#value("s1.variance_time_to.X4") and a median of #value("s1.median_time_to.X4"). The expected life is
#value("s1.lifetime.mean") months from the first stage, and #value("from2.lifetime.mean"),
#value("from3.lifetime.mean") and #value("from4.lifetime.mean") from the next three.

#plot("s1", caption: [
  Model S1: the chance of each stage, and the distribution and density of incubation (the time to $X_4$)
  and of survival.
])

The paper leaves S4 joined with the extra death as future work, and @stages:moments includes both such
models. Death without AIDS shortens life, and also the incubation of those who do reach AIDS, since the
slow are the likelier to die first. With equal rates the paper's equation 5 divides by zero, but the
chain is still well defined.

#let names = ([S1], [S2], [S3], [S4], [S4 with S2], [S4 with S3])
#let rows(paths) = (
  ..names.enumerate().map(((k, name)) => (name, ..paths.map(path => "models." + path.replace("#", str(k))))),
  ([S1, all rates #parameter("alpha1", experiment: "equal_rates")], ..paths.map(path => "equal_rates." + path.replace(".#", ""))),
)
#compare(
  "moments",
  ([Model], [Reach AIDS], [Mean incubation], [Its variance], [Mean life], [Its variance]),
  rows(("reaches.X4.#", "mean_time_to.X4.#", "variance_time_to.X4.#", "lifetime.mean.#", "lifetime.variance.#")),
  caption: [Incubation and survival from the first stage, in months.],
)
#compare(
  "probabilities",
  ([Model], ..range(1, 7).map(k => $X_#k$)),
  rows(range(1, 7).map(k => "probability.X" + str(k) + ".#.0")),
  caption: [The chance of each stage 60 months after infection.],
)
#plot("models", caption: [The six models of @stages:moments.])

== The whole cohort

Patients move independently, so a cohort is multinomial. For twelve patients the master equation, solved
exactly, gives that law, and random runs agree with it (@stages:cohort:figure).

#plot("cohort", caption: [
  Twelve patients under S1: the mean with the central 95% of outcomes, and the distribution after ten years.
])

The paper forecasts the Cuban cohort of 1988, but does not print its counts. *We assume*
#parameter("X2", experiment: "forecast") patients without symptoms, #parameter("X3", experiment: "forecast")
with pre-AIDS and #parameter("X4", experiment: "forecast") with AIDS. After five years
#value("forecast.mean.X5[1]", decimals: 0) of them have died on average, and between
#value("forecast.lower.X5[1]") and #value("forecast.upper.X5[1]") in 95% of runs.

#plot("forecast", caption: [A forecast for the assumed cohort, with 95% prediction bands.])

== Estimation

The paper simulates stays at known rates and estimates them again by golden sections. Its sample sizes
are not printed, so we repeat the experiment on *simulated cohorts* of 100 patients a stage, followed for
36 months.

Its likelihood for exactly timed moves, equation 13, uses the probability of having moved by a time where
the density of moving at that time belongs. That biases $alpha_2$ and $alpha_4$ upward by about a fifth,
and their intervals often miss the truth (@stages:recovery). More data do not help: with 20,000 patients a
stage it gives #value("large.estimate.alpha2", digits: 3), #value("large.estimate.alpha3", digits: 3) and
#value("large.estimate.alpha4", digits: 3), where densities give
#value("large_density.estimate.alpha2", digits: 3), #value("large_density.estimate.alpha3", digits: 3) and
#value("large_density.estimate.alpha4", digits: 3). The likelihood for visits at intervals, equations 11
and 12, is sound.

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
  digits: 3,
  caption: [Estimates from 400 simulated cohorts, and how often their 95% intervals cover the truth.],
)
#plot("spread", caption: [The estimates from those simulated cohorts. A vertical line marks the true rate.])

The printed estimates, 0.0187, 0.0133 and 0.0384, all lie within the central 95% of ours under either
likelihood, so they cannot show which was used. The paper asks for a better optimiser, but that is not
where the gain lies. On the same forty cohorts, the mean of $alpha_4$ is
#value("density_golden.mean.alpha4", digits: 5) by golden sections and
#value("density_gradient.mean.alpha4", digits: 5) by gradients with densities, and
#value("equation13_golden.mean.alpha4", digits: 5) and #value("equation13_gradient.mean.alpha4", digits: 5)
with equation 13.

== Verdicts

Three printed formulas have slips that the paper does not go on to use. Equation 13 matters more, since
it is the one proposed for the Cuban data.

#claims(caption: [The claims of the stages study.])
