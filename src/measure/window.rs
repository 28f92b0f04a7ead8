//! Extremes, averages and integrals of a waveform over a range, by ngspice's rules.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Statistic {
    Min,
    Max,
    MinAt,
    MaxAt,
    PeakToPeak,
    Average,
    Rms,
    Integral,
}

impl Statistic {
    pub(super) fn named(word: &str) -> Option<Self> {
        Some(match word {
            "min" => Self::Min,
            "max" => Self::Max,
            "min_at" => Self::MinAt,
            "max_at" => Self::MaxAt,
            "pp" => Self::PeakToPeak,
            "avg" => Self::Average,
            "rms" => Self::Rms,
            "integ" | "integral" => Self::Integral,
            _ => return None,
        })
    }

    /// Only the integral and the RMS value reach past the points that lie in the range.
    pub(super) fn of(self, curve: &[[f64; 2]], [from, to]: [f64; 2]) -> Option<f64> {
        let inside = || {
            curve
                .iter()
                .copied()
                .filter(|point| (from..=to).contains(&point[0]))
        };
        if inside().any(|point| point[1].is_nan()) {
            return None;
        }
        let lowest =
            || inside().reduce(|best, point| if point[1] <= best[1] { point } else { best });
        let highest =
            || inside().reduce(|best, point| if point[1] >= best[1] { point } else { best });
        let span = |points: &[[f64; 2]]| Some(points.last()?[0] - points.first()?[0]);
        match self {
            Self::Min => Some(lowest()?[1]),
            Self::Max => Some(highest()?[1]),
            Self::MinAt => Some(lowest()?[0]),
            Self::MaxAt => Some(highest()?[0]),
            Self::PeakToPeak => Some(highest()?[1] - lowest()?[1]),
            Self::Average => {
                let points: Vec<_> = inside().collect();
                Some(points.windows(2).map(trapezoid).sum::<f64>() / span(&points)?)
            }
            Self::Integral => Some(integral(&stretched(curve, from, to)?)),
            Self::Rms => {
                let squares: Vec<_> = stretched(curve, from, to)?
                    .into_iter()
                    .map(|[x, y]| [x, y * y])
                    .collect();
                Some((integral(&squares) / span(&squares)?).sqrt())
            }
        }
    }
}

/// The points in a range, with the first moved back to its start and one added at its end.
fn stretched(curve: &[[f64; 2]], from: f64, to: f64) -> Option<Vec<[f64; 2]>> {
    let at = |right: usize, x: f64| {
        let ([x0, y0], [x1, y1]) = (*curve.get(right.checked_sub(1)?)?, *curve.get(right)?);
        Some([x, y0 + (x - x0) * (y1 - y0) / (x1 - x0)])
    };
    let first = curve.iter().position(|point| point[0] >= from)?;
    let end = first
        + curve[first..]
            .iter()
            .take_while(|point| point[0] <= to)
            .count();
    let mut points: Vec<_> = at(first, from)
        .into_iter()
        .chain(
            curve[first..end]
                .iter()
                .skip(usize::from(first > 0))
                .copied(),
        )
        .collect();
    points.extend(at(end, to));
    Some(points).filter(|points| points.len() > 1)
}

fn trapezoid(pair: &[[f64; 2]]) -> f64 {
    (pair[1][0] - pair[0][0]) * (pair[0][1] + pair[1][1]) / 2.0
}

/// Simpson's rules where steps are equal, and the trapezoid rule elsewhere.
fn integral(mut points: &[[f64; 2]]) -> f64 {
    let mut sum = 0.0;
    while let [first, second, ..] = points {
        let width = second[0] - first[0];
        let is_equal = |pair: &&[[f64; 2]]| {
            (pair[1][0] - pair[0][0])
                .to_bits()
                .abs_diff(width.to_bits())
                <= 100
        };
        let steps = points.windows(2).take(3).take_while(is_equal).count();
        let y = |index: usize| points[index][1];
        sum += match steps {
            3 => 3.0 * width * (y(0) + 3.0 * (y(1) + y(2)) + y(3)) / 8.0,
            2 => width * (y(0) + 4.0 * y(1) + y(2)) / 3.0,
            _ => trapezoid(points),
        };
        points = &points[steps.max(1)..];
    }
    sum
}
