//! Dense output: the solution between steps.

/// The coefficients `r` of `r0 + θ(r1 + (1−θ)(r2 + θ(r3 + (1−θ) r4)))`, with θ from 0 to 1.
pub(super) type Polynomial = [f64; 5];

/// The solution over one accepted step.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub start: f64,
    /// A switch can end a step short of its width.
    pub end: f64,
    /// Whether it follows the start, a stop or a switch, where the rates may jump.
    pub is_first: bool,
    pub(super) width: f64,
    pub(super) polynomials: &'a [Polynomial],
}

impl Step<'_> {
    #[inline]
    pub fn component_at(&self, time: f64, component: usize) -> f64 {
        let (r, theta) = (self.polynomials[component], (time - self.start) / self.width);
        r[0] + theta * (r[1] + (1.0 - theta) * (r[2] + theta * (r[3] + (1.0 - theta) * r[4])))
    }

    pub fn state_at(&self, time: f64, state: &mut [f64]) {
        for (component, value) in state.iter_mut().enumerate() {
            *value = self.component_at(time, component);
        }
    }

    #[inline]
    pub fn component_velocity_at(&self, time: f64, component: usize) -> f64 {
        let (r, theta) = (self.polynomials[component], (time - self.start) / self.width);
        let (bump, bump_slope) = (theta * (1.0 - theta), 1.0 - 2.0 * theta);
        let inner = r[2] + theta * r[3] + bump * r[4];
        (r[1] + bump_slope * inner + bump * (r[3] + bump_slope * r[4])) / self.width
    }

    pub fn velocity_at(&self, time: f64, velocity: &mut [f64]) {
        for (component, value) in velocity.iter_mut().enumerate() {
            *value = self.component_velocity_at(time, component);
        }
    }
}

/// Shows `observe` a step of no length, in which the solution is `state`.
pub fn standing<T>(time: f64, state: &[f64], observe: impl FnOnce(&Step<'_>) -> T) -> T {
    let polynomials: Vec<Polynomial> = state.iter().map(|&x| [x, 0.0, 0.0, 0.0, 0.0]).collect();
    observe(&Step { start: time, end: time, width: 1.0, is_first: true, polynomials: &polynomials })
}

/// The steps of a solution.
#[derive(Clone, Debug, Default)]
pub struct Trajectory {
    spans: Vec<([f64; 3], bool)>,
    /// In pages of so many steps, since a list that grew as one would be copied again and again.
    pages: Vec<Vec<Polynomial>>,
    size: usize,
}

const PAGE: usize = 64;

impl Trajectory {
    pub fn push(&mut self, step: &Step<'_>) {
        self.page_for(step, step.polynomials.len()).extend_from_slice(step.polynomials);
    }

    fn page_for(&mut self, step: &Step<'_>, size: usize) -> &mut Vec<Polynomial> {
        let page = self.spans.len() / PAGE;
        self.spans.push(([step.start, step.end, step.width], step.is_first));
        self.size = size;
        if page == self.pages.len() {
            self.pages.push(Vec::with_capacity(if page == 0 { size } else { PAGE * size }));
        }
        &mut self.pages[page]
    }

    /// Adds a step with only the `chosen` components.
    pub fn push_some(&mut self, step: &Step<'_>, chosen: &[usize]) {
        self.page_for(step, chosen.len())
            .extend(chosen.iter().map(|&component| step.polynomials[component]));
    }

    /// Takes back the last step. There must be one.
    pub fn pop(&mut self) {
        self.spans.pop();
        let count = self.spans.len();
        self.pages[count / PAGE].truncate(count % PAGE * self.size);
    }

    /// Drops the steps that end before `time`, once they are half of all.
    pub fn forget_before(&mut self, time: f64) {
        let half = self.spans.len() / (2 * PAGE) * PAGE;
        if half > 0 && self.spans[half].0[1] < time {
            self.pages.drain(..half / PAGE);
            self.spans.drain(..half);
        }
    }

    pub fn step_count(&self) -> usize {
        self.spans.len()
    }

    pub fn step(&self, index: usize) -> Step<'_> {
        let polynomials = &self.pages[index / PAGE][index % PAGE * self.size..][..self.size];
        let ([start, end, width], is_first) = self.spans[index];
        Step { start, end, width, is_first, polynomials }
    }

    pub fn steps(&self) -> impl Iterator<Item = Step<'_>> {
        (0..self.spans.len()).map(|index| self.step(index))
    }

    /// The position of the step that holds `time`; at a junction, the later one.
    pub fn index_at(&self, time: f64) -> usize {
        self.spans.partition_point(|span| span.0[0] <= time).saturating_sub(1)
    }

    /// The step at [`Self::index_at`]. There must be a step.
    pub fn step_at(&self, time: f64) -> Step<'_> {
        self.step(self.index_at(time))
    }
}
