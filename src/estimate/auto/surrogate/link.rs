//! Rising maps of a margin that keep zero at zero. They leave the boundary of failure where
//! it is, and straighten metrics such as a delay that diverges or a current that is exponential.

/// A rising map with f(0) = 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Link {
    Identity,
    /// The logarithm of the distance from `pole`, rounded off within `width` of it.
    Logarithm {
        pole: f64,
        width: f64,
    },
    Exponential {
        rate: f64,
    },
}

/// Keeps an exponential finite far outside the margins for which it was chosen.
const LARGEST_EXPONENT: f64 = 40.0;

impl Link {
    /// The links worth trying on finite `margins`. A metric's own zero, which lies at the
    /// margin `natural_pole`, is the likeliest pole.
    pub(crate) fn candidates(margins: &[f64], natural_pole: f64) -> Vec<Self> {
        let low = margins.iter().fold(0.0, |low: f64, &each| low.min(each));
        let high = margins.iter().fold(0.0, |high: f64, &each| high.max(each));
        let range = high - low;
        let mut links = vec![Self::Identity];
        if !range.is_normal() {
            return links;
        }
        let logarithm = |pole: f64| Self::Logarithm {
            pole,
            width: 1e-3 * pole.abs(),
        };
        if !(low..=high).contains(&natural_pole) {
            links.push(logarithm(natural_pole));
        }
        for gap in [0.02, 0.1, 0.3, 1.0, 3.0] {
            links.extend([low - gap * range, high + gap * range].map(logarithm));
        }
        // These two undo a metric that is itself a logarithm.
        let natural_rates = [1.0, std::f64::consts::LN_10];
        let rates = [1.0, 2.0, 4.0].map(|bend| bend / range);
        for rate in rates.into_iter().chain(natural_rates) {
            if rate * range < 12.0 && rate * range > 0.05 {
                links.extend([rate, -rate].map(|rate| Self::Exponential { rate }));
            }
        }
        links
    }

    /// A link of the same kind that bends `factor` times as much over the `margins`.
    pub(super) fn bent_by(self, factor: f64, margins: &[f64]) -> Self {
        match self {
            Self::Identity => self,
            Self::Logarithm { pole, width } => {
                let gaps = margins.iter().chain(&[0.0]).map(|margin| pole - margin);
                let gap = gaps
                    .min_by(|a, b| a.abs().total_cmp(&b.abs()))
                    .unwrap_or(pole);
                Self::Logarithm {
                    pole: pole - gap + gap / factor,
                    width,
                }
            }
            Self::Exponential { rate } => Self::Exponential {
                rate: rate * factor,
            },
        }
    }

    pub(crate) fn apply(self, margin: f64) -> f64 {
        match self {
            Self::Identity => margin,
            Self::Logarithm { pole, width } => {
                ((margin - pole) / width).asinh() - (-pole / width).asinh()
            }
            Self::Exponential { rate } => (rate * margin).min(LARGEST_EXPONENT).exp_m1() / rate,
        }
    }

    /// The logarithm of the derivative, by which fits under different links are compared
    /// (Box and Cox).
    pub(super) fn log_slope(self, margin: f64) -> f64 {
        match self {
            Self::Identity => 0.0,
            Self::Logarithm { pole, width } => -(margin - pole).hypot(width).ln(),
            Self::Exponential { rate } => rate * margin,
        }
    }
}
