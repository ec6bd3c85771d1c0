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

== Verdicts

Three printed formulas have slips. The solutions that the paper goes on to use are right.

#claims(caption: [The claims of the stages study.])
