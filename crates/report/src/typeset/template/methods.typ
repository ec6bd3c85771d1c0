// A paragraph for each method. The report shows those that ran, in this order.

#let paragraphs = (
  simulate: [
    *Simulation.* The equations are solved by the Runge–Kutta pair of Dormand and Prince
    @dormand1980. The error of a step is held below $10^(-10)$ of each compartment's own size,
    however small that is, unless an experiment sets another tolerance. The solver stops at every
    switch, and extremes are located on its continuous solution.
  ],
  stiff: [
    *Stiff runs.* Where a fast rate held the steps back, the implicit Radau IIA method of order five
    took over @hairer1996.
  ],
  r0: [
    *Reproduction number.* $R_0$ is the spectral radius of the next-generation matrix
    @driessche2002, built from exact derivatives at the state that the population settles to without
    infection. A part of $R_0$ is the share that one compartment transmits, weighted by the dominant
    eigenvectors. A formula is shown only if it gives the same number.
  ],
  equilibria: [
    *Equilibria.* For each set of compartments that can stay empty, Newton's method is started from
    many seeded guesses, on the logarithm of gains over losses. This is a search, not a proof that no
    other equilibrium exists. Stability is read from the eigenvalues of the exact Jacobian, within
    the states that have the same conserved totals.
  ],
  threshold: [
    *Thresholds.* The range is scanned for every change of side, and each is narrowed to rounding by
    Chandrupatla's method @chandrupatla1997.
  ],
  region: [
    *Regions.* A condition is tried on a grid, and its boundary is located by bisection along the
    grid lines. A feature smaller than a cell can be missed.
  ],
  sensitivity: [
    *Local sensitivity.* The index of a result $Q$ for a parameter $p$ is
    $(p slash Q) thin partial Q slash partial p$ @chitnis2008. The derivative is exact: it is carried
    through the eigenvalue, the equilibrium or the trajectory. A note says where differences had to
    stand in.
  ],
  prcc: [
    *Partial rank correlations.* The parameters are drawn from their ranges by Latin hypercube sampling
    @mckay1979. A coefficient is the correlation between the ranks of a parameter and those of the result,
    once the linear effect of the other parameters' ranks is removed from both @marino2008. It measures
    monotone effects only. Its 95% interval comes from Fisher's transformation.
  ],
  sobol: [
    *Sobol indices.* A first-order index is the share of a result's variance that a parameter causes
    alone, and a total index adds its interactions. They are estimated by the formulas of Saltelli and
    others @saltelli2010 and of Jansen @jansen1999, on Sobol points with the direction numbers of Joe and
    Kuo @joe2008, scrambled in Owen's way by hashing. The 95% intervals come from the sampling variance,
    which is cautious for such points.
  ],
  uncertainty: [
    *Uncertainty bands.* The model is solved for each point of a Latin hypercube sample of the parameters
    @mckay1979. A band runs from the 2.5% to the 97.5% quantile at each time taken alone, so its edges are
    not themselves trajectories.
  ],
  control: [
    *Optimal control.* Controls are linear on each interval of a mesh, over which the state is
    carried by Radau collocation. A barrier method with exact second derivatives is run from several
    starts, and the mesh is refined where the state's error or a control's bend is large. $J$ comes
    from a separate, accurate simulation of the control found. The residual is the amount by which
    another admissible control could lower the Hamiltonian, integrated along that simulation with
    adjoints solved afresh, as a share of $J$. It is zero where Pontryagin's conditions hold
    @pontryagin1962. They are necessary conditions, so a better optimum elsewhere cannot be ruled out.
  ],
  strategies: [
    *Strategies.* The mean, the least-squares line and the maximum are taken over continuous time, and
    a line is held within the bounds. The best constant and the best steps, with their times, are
    found by a quasi-Newton method from six starts.
  ],
  stages: [
    *Stages.* The flows are read as one person's Markov chain. Probabilities come from the matrix
    exponential of its generator, summed as a series of non-negative terms, and the moments of
    passage times from linear equations. Neither needs the rates to differ.
  ],
  fit: [
    *Fits.* Differential evolution @storn1997 searches the bounds, in the logarithm where they span
    decades, and a quasi-Newton method with exact gradients polishes its best. An interval holds the
    values at which the loss, with the other parameters fitted afresh, stays within the 95% limit. For
    least squares that assumes independent normal errors of one size. The band around a curve is by the
    delta method.
  ],
  panel: [
    *Patient histories.* The likelihood is that of a Markov chain seen at intervals @kalbfleisch1985,
    with densities for moves that are timed exactly. It is maximised with exact gradients, unless an
    experiment asks for golden sections. Intervals come from the observed information, on the
    logarithmic scale for rates.
  ],
  stochastic: [
    *Random runs.* Each flow moves whole people at random times, simulated exactly @gillespie1977 or,
    where a note says so, by tau-leaping. The master equation is summed as a series over all reachable
    states. Results depend on the seed alone.
  ],
  evidence: [
    *Theorems.* An invariant region is tried by the direction of the flow at seeded random points of
    its boundary, and a Lyapunov function by its sign and its rate of change inside the region. The
    points crowd towards faces and edges. A counterexample is decisive; finding none is evidence.
  ],
  claims: [
    *Verdicts.* A printed number is _reproduced_ if the computed one, rounded or cut to the same
    digits, reads the same, or lies within a margin that the study states. A printed formula is
    reproduced if it agrees to six digits at up to forty seeded random values of the parameters. A
    claim _differs_ if it does not hold and the study gives a reason, is _unchecked_ if an input is
    lacking, and has _failed_ otherwise.
  ],
)

// The methods whose paragraphs cite a work.
#let citing = paragraphs.keys().filter(key => paragraphs.at(key).children.any(part => part.func() == ref))
