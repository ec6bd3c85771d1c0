//! The explicit method on many problems side by side, each with its own step sizes.
//!
//! It does only what is smooth and cheap. A run that turns stiff, undefined, negative or tiny leaves,
//! for [`super::solve`] to take from the start; the others do not notice.

use super::explicit::{DENSE, ERROR, NODES, STAGES};
use super::weights::{ONSET, SMALLEST, larger};
use epifolio_tape::lanes::{LANES, LaneSet, Lanes, vectorised};

/// Progress is looked at after each this many steps.
const REVIEW: usize = 128;
/// A run that would need more steps than this at its present pace is better off alone.
const MOST_AHEAD: f64 = 20_000.0;
const MAX_STEPS: usize = 100_000;
/// A count this small is near to losing its digits.
const TINY: f64 = 1e25 * SMALLEST;

/// `x' = f(t, x)` in each lane, and whoever reads the solution.
pub trait System {
    /// `middle` is a time well inside the present stretch between stops, for switches to be read at.
    fn rates(&mut self, time: &Lanes, middle: &Lanes, state: &[Lanes], rates: &mut [Lanes]);

    /// Sees the `lanes` that are at their start or at a stop. It returns those whose state it has
    /// changed, and those that have to leave.
    fn begin(
        &mut self,
        lanes: LaneSet,
        time: &Lanes,
        middle: &Lanes,
        state: &mut [Lanes],
    ) -> [LaneSet; 2];

    /// Sees each step, and returns the lanes that have to leave.
    fn observe(&mut self, steps: &Steps<'_>) -> LaneSet;
}

pub struct Problem<'a> {
    /// The lanes to solve.
    pub lanes: LaneSet,
    /// This many components are counts, and the rest of either sign.
    pub counts: usize,
    pub start: f64,
    /// For each lane, rising times at which the rates may jump. The last is the end.
    pub stops: [&'a [f64]; LANES],
    pub tolerance: f64,
    /// Whether the stops are so cheap that the steps which they force are not held against a lane.
    pub has_many_stops: bool,
}

impl Problem<'_> {
    fn steps_for_stops(&self) -> usize {
        let most = self.stops.iter().map(|stops| stops.len()).max().unwrap_or(0);
        if self.has_many_stops { 2 * most } else { 0 }
    }
}

/// One step of each lane.
pub struct Steps<'a> {
    /// The lanes whose step was accepted.
    pub taken: LaneSet,
    pub start: &'a Lanes,
    pub end: &'a Lanes,
    pub middle: &'a Lanes,
    counts: usize,
    from: &'a [Lanes],
    slopes: &'a [Vec<Lanes>; 7],
}

impl Steps<'_> {
    pub fn state_at(&self, time: &Lanes, state: &mut [Lanes]) {
        vectorised(
            #[inline(always)]
            || {
                state.copy_from_slice(self.from);
                self.add_slopes(time, state, |width, theta, r| {
                    let rest = 1.0 - theta;
                    width * theta * (r[0] + rest * (r[1] + theta * (r[2] + rest * r[3])))
                });
                for count in &mut state[..self.counts] {
                    *count = Lanes::from_fn(|lane| larger(count[lane], 0.0));
                }
            },
        );
    }

    pub fn velocity_at(&self, time: &Lanes, velocity: &mut [Lanes]) {
        vectorised(
            #[inline(always)]
            || {
                velocity.fill(Lanes::ZERO);
                self.add_slopes(time, velocity, |_, theta, r| {
                    let (bump, bump_slope) = (theta * (1.0 - theta), 1.0 - 2.0 * theta);
                    let inner = r[1] + theta * r[2] + bump * r[3];
                    r[0] + bump_slope * inner + bump * (r[2] + bump_slope * r[3])
                });
            },
        );
    }

    /// Adds each stage's slope, times `weight(width, θ, r)`, where `r` is that stage's part in the
    /// coefficients of [`super::step::Polynomial`].
    #[inline(always)]
    fn add_slopes(
        &self,
        time: &Lanes,
        sums: &mut [Lanes],
        weight: impl Fn(f64, f64, [f64; 4]) -> f64,
    ) {
        let width = *self.end - *self.start;
        let theta = Lanes::from_fn(|lane| (time[lane] - self.start[lane]) / width[lane]);
        for stage in [0, 2, 3, 4, 5, 6] {
            let change = STAGES[5].get(stage).copied().unwrap_or(0.0);
            let (first, last) = (f64::from(stage == 0), f64::from(stage == 6));
            let r = [change, first - change, 2.0 * change - first - last, DENSE[stage]];
            let weights = Lanes::from_fn(|lane| weight(width[lane], theta[lane], r));
            for (sum, slope) in sums.iter_mut().zip(&self.slopes[stage]) {
                *sum = *sum + weights * *slope;
            }
        }
    }
}

/// Advances `state` to the last stop, and returns the lanes that got there.
pub fn solve(system: &mut dyn System, problem: &Problem<'_>, state: &mut [Lanes]) -> LaneSet {
    vectorised(
        #[inline(always)]
        || {
            let mut driver = Driver::new(system, problem, state);
            for round in 1..MAX_STEPS + problem.steps_for_stops() {
                if driver.running.is_empty() {
                    break;
                }
                driver.attempt();
                driver.accept();
                if round % REVIEW == 0 {
                    driver.dismiss_slow();
                }
            }
            driver.finished
        },
    )
}

struct Driver<'a> {
    system: &'a mut dyn System,
    problem: &'a Problem<'a>,
    running: LaneSet,
    finished: LaneSet,
    stops_passed: [usize; LANES],
    stop: Lanes,
    middle: Lanes,
    time: Lanes,
    reviewed_at: Lanes,
    step: Lanes,
    end: Lanes,
    /// The time of the stage in hand.
    then: Lanes,
    /// Of the trial step, relative to what is allowed.
    error: Lanes,
    most_growth: Lanes,
    state: Vec<Lanes>,
    /// Where each lane's state goes when it finishes.
    result: &'a mut [Lanes],
    trial: Vec<Lanes>,
    slopes: [Vec<Lanes>; 7],
    /// As in [`super::weights`].
    floors: Vec<Lanes>,
    onset: Lanes,
}

/// Within 4% of `x^(-1/5)`, from the bits of `x`, which are nearly its logarithm.
#[inline(always)]
fn inverse_fifth_root(x: f64) -> f64 {
    let fifth = |x: f64| (x.to_bits() >> 8) * 51;
    f64::from_bits(0.96f64.to_bits() + fifth(1.0) - fifth(x))
}

#[inline(always)]
fn least_positive(new: &Lanes, least: &Lanes) -> Lanes {
    let mut result = *least;
    result.take_where(new, |lane| (new[lane] > 0.0) & (new[lane] < least[lane]));
    result
}

/// The first `N` slopes of a component.
#[inline(always)]
fn terms<const N: usize>(slopes: &[Vec<Lanes>; 7], component: usize) -> [&Lanes; N] {
    std::array::from_fn(|stage| &slopes[stage][component])
}

#[inline(always)]
fn weighted_sum<const N: usize>(weights: &[f64], terms: &[&Lanes; N], lane: usize) -> f64 {
    let mut sum = weights[0] * terms[0][lane];
    for stage in 1..N {
        if weights[stage] != 0.0 {
            sum += weights[stage] * terms[stage][lane];
        }
    }
    sum
}

impl<'a> Driver<'a> {
    #[inline(always)]
    fn new(system: &'a mut dyn System, problem: &'a Problem<'a>, state: &'a mut [Lanes]) -> Self {
        let (time, zeros) = (Lanes::all(problem.start), vec![Lanes::ZERO; state.len()]);
        let stop = Lanes::from_fn(|lane| problem.stops[lane][0]);
        let middle = Lanes::all(0.5) * (time + stop);
        let mut slopes: [Vec<Lanes>; 7] = std::array::from_fn(|_| zeros.clone());
        let [_, leaving] = system.begin(problem.lanes, &time, &middle, state);
        system.rates(&time, &middle, state, &mut slopes[0]);
        let (mut least, mut quickest) = (Lanes::all(1.0), stop - time);
        for (x, rate) in state.iter().zip(&slopes[0]) {
            let scale = Lanes::from_fn(|lane| (x[lane] / rate[lane]).abs());
            (least, quickest) = (least_positive(x, &least), least_positive(&scale, &quickest));
        }
        let onset = Lanes::from_fn(|lane| larger(ONSET * least[lane], SMALLEST));
        let floor =
            |x: &Lanes| Lanes::from_fn(|lane| if x[lane] == 0.0 { onset[lane] } else { SMALLEST });
        Self {
            running: problem.lanes.without(leaving),
            finished: LaneSet::NONE,
            stops_passed: [0; LANES],
            step: Lanes::from_fn(|lane| {
                larger(0.01 * quickest[lane], 1e-9 * (stop[lane] - time[lane]))
            }),
            reviewed_at: time,
            end: time,
            then: time,
            error: Lanes::ZERO,
            most_growth: Lanes::all(10.0),
            floors: state.iter().map(floor).collect(),
            trial: zeros,
            system,
            problem,
            stop,
            middle,
            time,
            state: state.to_vec(),
            result: state,
            slopes,
            onset,
        }
    }

    /// Finds the state and the slope that follow from the first `KNOWN` slopes.
    #[inline(always)]
    fn stage<const KNOWN: usize>(&mut self, width: &Lanes) {
        for (i, (to, from)) in self.trial.iter_mut().zip(&*self.state).enumerate() {
            let terms = terms::<KNOWN>(&self.slopes, i);
            to.update(
                #[inline(always)]
                |lane, _| from[lane] + width[lane] * weighted_sum(STAGES[KNOWN - 1], &terms, lane),
            );
        }
        self.then.update(|lane, _| self.time[lane] + NODES[KNOWN - 1] * width[lane]);
        self.system.rates(&self.then, &self.middle, &self.trial, &mut self.slopes[KNOWN]);
    }

    #[inline(always)]
    fn attempt(&mut self) {
        let Self { time, step, stop, end, .. } = self;
        end.update(|lane, _| {
            let (stop, step) = (stop[lane], step[lane]);
            if time[lane] + 1.01 * step >= stop { stop } else { time[lane] + step }
        });
        let width = self.end - self.time;
        self.stage::<1>(&width);
        self.stage::<2>(&width);
        self.stage::<3>(&width);
        self.stage::<4>(&width);
        self.stage::<5>(&width);
        self.stage::<6>(&width);
        // Zero times an infinity or a NaN is a NaN, which no later maximum can hide.
        let (mut worst, mut poison) = (Lanes::ZERO, Lanes::ZERO);
        for (i, (new, floor)) in self.trial.iter().zip(&self.floors).enumerate() {
            let (old, slopes) = (&self.state[i], terms::<7>(&self.slopes, i));
            worst.update(
                #[inline(always)]
                |lane, worst| {
                    let size = larger(larger(old[lane].abs(), new[lane].abs()), floor[lane]);
                    larger(weighted_sum(&ERROR, &slopes, lane).abs() / size, worst)
                },
            );
            // The other slopes are part of the new state.
            poison.update(|lane, sum| sum + 0.0 * (new[lane] + slopes[1][lane] + slopes[6][lane]));
        }
        let scale = 1.0 / self.problem.tolerance;
        self.error.update(|lane, _| {
            let error = worst[lane] * width[lane] * scale;
            if poison[lane] != 0.0 { f64::INFINITY } else { error }
        });
    }

    #[inline(always)]
    fn choose_steps(&mut self) {
        let Self { error, end, time, stop, step, most_growth, .. } = self;
        step.update(
            #[inline(always)]
            |lane, step| {
                let (factor, most) =
                    (larger(0.85 * inverse_fifth_root(error[lane].abs()), 0.2), most_growth[lane]);
                let next = (end[lane] - time[lane]) * if factor < most { factor } else { most };
                // A step cut short by a stop says nothing against the longer one.
                let is_telling = (end[lane] != stop[lane]) | (error[lane] > 1.0) | (next > step);
                if is_telling { next } else { step }
            },
        );
        most_growth.update(|lane, _| if error[lane] <= 1.0 { 10.0 } else { 1.0 });
    }

    #[inline(always)]
    fn accept(&mut self) {
        self.choose_steps();
        let taken = LaneSet::of(|lane| self.error[lane] <= 1.0).and(self.running);
        let taken = taken.without(self.dismiss_spent(taken));
        let steps = Steps {
            taken,
            start: &self.time,
            end: &self.end,
            middle: &self.middle,
            counts: self.problem.counts,
            from: &self.state,
            slopes: &self.slopes,
        };
        self.running = self.running.without(self.system.observe(&steps));

        // Nearly all lanes take their step, so the few others are put back. One that no longer runs may go anywhere.
        let [first, .., last] = &mut self.slopes;
        for lane in self.running.without(taken).lanes() {
            self.end[lane] = self.time[lane];
            for (i, x) in self.state.iter().enumerate() {
                (self.trial[i][lane], last[i][lane]) = (x[lane], first[i][lane]);
            }
        }
        std::mem::swap(first, last);
        std::mem::swap(&mut self.state, &mut self.trial);
        self.time = self.end;
        for (i, (x, floor)) in self.state.iter().zip(&mut self.floors).enumerate() {
            if i < self.problem.counts {
                floor.update(
                    |lane, floor| if x[lane] > self.onset[lane] { SMALLEST } else { floor },
                );
            } else {
                floor.update(|lane, floor| larger(1e-3 * x[lane].abs(), floor));
            }
        }
        let stopped =
            LaneSet::of(|lane| self.end[lane] == self.stop[lane]).and(taken).and(self.running);
        if !stopped.is_empty() {
            self.pass_stops(stopped);
        }
    }

    /// Dismisses the lanes in which a count has run out. Noise in one that has yet to rise is dropped.
    #[inline(always)]
    fn dismiss_spent(&mut self, taken: LaneSet) -> LaneSet {
        let counts = &mut self.trial[..self.problem.counts];
        let mut least = Lanes::all(f64::INFINITY);
        for x in &*counts {
            least.update(|lane, least| if x[lane] < least { x[lane] } else { least });
        }
        if LaneSet::of(|lane| least[lane] < TINY).and(taken).is_empty() {
            return LaneSet::NONE;
        }
        let mut is_spent = Lanes::ZERO;
        for (x, floor) in counts.iter_mut().zip(&self.floors) {
            is_spent.update(|lane, was| {
                let is_out = (x[lane] < -floor[lane]) | (larger(x[lane], floor[lane]) < TINY);
                if is_out { 1.0 } else { was }
            });
            x.update(|_, new| larger(new, 0.0));
        }
        let spent = LaneSet::of(|lane| is_spent[lane] != 0.0).and(taken);
        self.running = self.running.without(spent);
        spent
    }

    #[inline(always)]
    fn pass_stops(&mut self, stopped: LaneSet) {
        for lane in stopped.lanes() {
            self.stops_passed[lane] += 1;
            match self.problem.stops[lane].get(self.stops_passed[lane]) {
                Some(&stop) => {
                    (self.stop[lane], self.middle[lane]) = (stop, 0.5 * (self.time[lane] + stop));
                }
                None => {
                    self.running.remove(lane);
                    self.finished.insert(lane);
                }
            }
        }
        let [jumped, leaving] =
            self.system.begin(stopped, &self.time, &self.middle, &mut self.state);
        for lane in stopped.and(self.finished).lanes() {
            self.result.iter_mut().zip(&self.state).for_each(|(end, x)| end[lane] = x[lane]);
        }
        (self.running, self.finished) =
            (self.running.without(leaving), self.finished.without(leaving));
        for (x, floor) in self.state.iter().zip(&mut self.floors).filter(|_| !jumped.is_empty()) {
            floor.take_where(&self.onset, |lane| jumped.has(lane) & (x[lane] == 0.0));
        }
        let going_on = stopped.and(self.running);
        if !going_on.is_empty() {
            self.system.rates(&self.time, &self.middle, &self.state, &mut self.trial);
            let goes_on = Lanes::from_fn(|lane| f64::from(going_on.has(lane)));
            for (slope, fresh) in self.slopes[0].iter_mut().zip(&self.trial) {
                slope.take_where(fresh, |lane| goes_on[lane] != 0.0);
            }
        }
    }

    fn dismiss_slow(&mut self) {
        let most_ahead = MOST_AHEAD + self.problem.steps_for_stops() as f64;
        for lane in self.running.lanes() {
            let stops = self.problem.stops[lane];
            let pace = (self.time[lane] - self.reviewed_at[lane]) / REVIEW as f64;
            // A run that starts from empty compartments is slow at first, and then gathers pace.
            if stops[stops.len() - 1] - self.time[lane] > most_ahead * pace.max(self.step[lane])
                && self.reviewed_at[lane] > self.problem.start
                || pace == 0.0
            {
                self.running.remove(lane);
            }
        }
        self.reviewed_at = self.time;
    }
}
