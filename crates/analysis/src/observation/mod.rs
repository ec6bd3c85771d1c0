//! The observation model: what each column of the data measures, and how likely its numbers are.
//! Fits, posteriors, filters, forecasts and made-up data all use it, and it knows nothing of them.

mod check;
mod column;
mod data;
mod increase;
mod likelihood;
mod loss;

mod predict;

use epifolio_models::internal::TIME;
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::random::Random;
use epifolio_words::message;

use crate::{Simulator, Unsolved};
pub use column::Column;
pub use data::Data;
use increase::Rates;
pub use likelihood::Likelihood;
pub use loss::Loss;

use predict::Output;

/// For comparing many sets of values, which needs only a few digits.
const ROUGH: f64 = 1e-5;

/// A model compiled for predicting some columns of data.
///
/// ```
/// use epifolio_analysis::observation::{Column, Data, Loss, ObservationModel};
/// use epifolio_models::Model;
///
/// let model = Model::builder()
///     .compartment("S", "1")
///     .parameter("force", "0.1")
///     .flow("S -> : force*S")
///     .build()?;
/// let positive = Column::new("positive", model.parse("1 - S")?, Loss::Binomial);
/// let sera = ObservationModel::new(&model, vec![positive], 0.0)?;
/// // Neither of two children aged 5 has been infected.
/// let data = Data::new(vec![5.0], vec![vec![0.0]]).with_trials(0, vec![2.0]);
/// assert!((sera.likelihood(&data)?.loss(&model.values()?) - 1.0).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ObservationModel {
    pub(crate) model: Model,
    pub(crate) start: f64,
    columns: Vec<Column>,
    /// Each column's prediction, and then the dispersions that are expressions.
    pub(crate) outputs: Vec<Output>,
    /// The output that is each column's dispersion.
    dispersions: Vec<Option<usize>>,
    /// Its outputs are these.
    pub(crate) simulator: Simulator,
    rough: Simulator,
    /// If there are counts of an increase.
    rates: Option<Rates>,
}

impl ObservationModel {
    /// Compiles `model`, which has its initial values at the time `start`.
    pub fn new(model: &Model, columns: Vec<Column>, start: f64) -> Result<Self, Unsolved> {
        check::columns(&columns)?;

        let output = |k: usize, expr: &Expr, is_dispersion: bool| {
            let Column { loss, is_per_interval, .. } = columns[k];
            let is_increase = is_per_interval && is_dispersion == (loss == Loss::Binomial);
            let is_counted = is_increase && !matches!(loss, Loss::Squares | Loss::Normal);
            Output { expr: model.inline(expr), is_increase, counted_by: is_counted.then_some(k) }
        };
        let mut outputs: Vec<Output> =
            columns.iter().enumerate().map(|(k, column)| output(k, &column.of, false)).collect();
        let mut dispersions = Vec::new();
        for (k, column) in columns.iter().enumerate() {
            dispersions.push(column.dispersion.as_ref().map(|_| outputs.len()));
            outputs.extend(column.dispersion.as_ref().map(|expr| output(k, expr, true)));
        }
        let named = outputs.iter().map(|one| ("@".into(), one.expr.clone())).collect();
        let simulator = Simulator::of(model, &model.state_equations(), named);
        let has_counts = outputs.iter().any(|one| one.counted_by.is_some());
        Ok(Self {
            rates: has_counts.then(|| Rates::new(model, outputs.iter().map(|one| &one.expr))),
            rough: simulator.clone().with_tolerance(ROUGH),
            model: model.clone(),
            simulator,
            start,
            columns,
            outputs,
            dispersions,
        })
    }

    /// The columns, in the order of the data's series.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Whether a negative binomial has no expression for its size, which is then one more unknown.
    pub fn has_shared_size(&self) -> bool {
        self.columns.iter().any(Column::has_shared_size)
    }

    /// Whether this input is by itself the size of a negative binomial.
    pub(crate) fn is_size(&self, input: usize) -> bool {
        let counts = self.columns.iter().filter(|column| column.loss == Loss::NegativeBinomial);
        let mut names = counts.filter_map(|column| column.dispersion.as_ref()?.as_symbol());
        names.any(|name| self.model.parameter(name) == Some(input))
    }

    /// Whether the loss is a sum of squares. Otherwise it is −log L.
    pub fn is_squares(&self) -> bool {
        self.columns.iter().all(|column| column.loss == Loss::Squares)
    }

    /// The loss of `data`, unless no values could give them.
    pub fn likelihood<'a>(&'a self, data: &'a Data) -> Result<Likelihood<'a>, Unsolved> {
        self.check(data)?;
        Ok(Likelihood::new(self, data))
    }

    /// Made-up observations of the model with these values, at the times and with the trials of
    /// `plan`. `spread` is the shared size, or the standard deviation for squares.
    pub fn simulate(
        &self,
        values: &Values,
        plan: &Data,
        spread: f64,
        seed: u64,
    ) -> Result<Data, Unsolved> {
        self.check_plan(plan)?;
        self.make_up(values, plan, spread, &mut Random::stream(seed, 0))
    }

    pub(crate) fn make_up(
        &self,
        values: &Values,
        plan: &Data,
        spread: f64,
        random: &mut Random,
    ) -> Result<Data, Unsolved> {
        let plan = Data { series: Vec::new(), ..plan.clone() };
        let likelihood = Likelihood::new(self, &plan).with_shared_size(spread);
        let outputs =
            likelihood.predict(values).ok_or_else(|| self.explain(values, &plan.times))?;
        let series = |column: usize| {
            let draw = |row: usize| {
                let (loss, mean, dispersion) = likelihood.cell(&outputs, column, row);
                loss.draw(mean, dispersion, random)
            };
            (0..plan.times.len()).map(draw).collect()
        };
        Ok(Data { series: (0..self.columns.len()).map(series).collect(), ..plan })
    }

    /// The loss, the prediction and the dispersion of a column in a row of the data. `output` gives each
    /// of `self.outputs` there, as an increase if it is one. `spread` serves a column with no dispersion of its own.
    pub(crate) fn cell(
        &self,
        data: &Data,
        (column, row): (usize, usize),
        output: impl Fn(usize) -> f64,
        spread: f64,
    ) -> (Loss, f64, f64) {
        let loss = self.columns[column].loss;
        let dispersion = match self.dispersions[column] {
            Some(position) => output(position),
            None if loss == Loss::Binomial => {
                data.trials_of(column).map_or(f64::NAN, |all| all[row])
            }
            None => spread,
        };
        (loss, output(column), dispersion)
    }

    /// Why these values give no likelihood.
    pub(crate) fn explain(&self, values: &Values, times: &[f64]) -> Unsolved {
        if let Err(failure) = self.simulator.run(values, self.start, times[times.len() - 1]) {
            return failure;
        }
        let totals = self.model.totals();
        let is_timed =
            |expr: &Expr| totals.iter().any(|total| expr.derivative(total.name()).mentions(TIME));
        if let Some(k) =
            self.outputs.iter().find_map(|one| one.counted_by.filter(|_| is_timed(&one.expr)))
        {
            let hint = "put the factor inside the total, since outside it each fall takes back earlier cases";
            return Unsolved::new(
                message!("factor-makes-negative", name = self.columns[k].name()),
                hint,
            );
        }
        if self.columns.iter().any(|one| one.dispersion.is_some() || one.has_trials_in_data()) {
            let hint = "a mean, `sd` and `size` have to be above 0, a chance at most 1, and `out_of` at least the count";
            return Unsolved::new(message!("model-cannot-give"), hint);
        }
        Unsolved::new(
            message!("model-gives-0"),
            "start the model before the first observation, with some infected",
        )
    }
}
