//! A result laid out for a reader, as plain data. The terminal shows its text and
//! tables; the HTML report shows its figures too, and can be drawn again from it.

use serde::{Deserialize, Serialize};

/// One analysis, answer first.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Document {
    /// What was analysed, such as `Yield of sram-column`.
    pub(crate) title: String,
    /// The answer in one line, with its interval.
    pub(crate) answer: String,
    /// Labelled lines under the answer.
    pub(crate) facts: Vec<(String, String)>,
    /// Filled from the result's `warnings` when it is printed.
    pub(crate) warnings: Vec<String>,
    pub(crate) blocks: Vec<Block>,
    /// What is needed to repeat the run, for the end of the HTML report.
    pub(crate) provenance: Vec<(String, String)>,
    /// Text that standard output gets in place of all this, such as CSV. It is not stored.
    #[serde(skip)]
    pub(crate) for_programs: Option<String>,
}

impl Document {
    pub(crate) fn new(title: impl Into<String>, answer: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            answer: answer.into(),
            ..Self::default()
        }
    }

    pub(crate) fn fact(&mut self, label: impl Into<String>, value: impl Into<String>) {
        self.facts.push((label.into(), value.into()));
    }

    /// Leaves out the numbers that can be neither stored nor drawn, and then any empty picture.
    pub(super) fn retain_finite(&mut self) {
        self.blocks.retain_mut(|block| match block {
            Block::Note(_) | Block::Table(_) => true,
            Block::Chart(chart) => {
                chart
                    .series
                    .retain_mut(|(_, series)| series.retain_finite());
                !chart.series.is_empty()
            }
            Block::Ranking(ranking) => {
                ranking.items.retain(|(_, value)| value.is_finite());
                !ranking.items.is_empty()
            }
            Block::Map(map) => {
                map.outlines.retain(|(_, outline)| are_finite(outline));
                let has_area = map.size.iter().all(|side| (1e-100..1e100).contains(side));
                has_area && map.values.iter().all(|row| are_finite(row))
            }
        });
    }
}

fn are_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// A part of a document. Charts and maps appear in the HTML report only.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Block {
    Note(String),
    Table(Table),
    Chart(Chart),
    Ranking(Ranking),
    Map(Map),
}

/// Rows of text under a header.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Table {
    pub(crate) title: String,
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
}

impl Block {
    pub(crate) fn table(
        title: impl Into<String>,
        header: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        Self::Table(Table {
            title: title.into(),
            header: header.iter().map(|&name| name.to_owned()).collect(),
            rows: rows.into_iter().collect(),
        })
    }
}

/// Series over two axes. Points that are not finite are left out when it is drawn.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    /// Each with its legend entry; an empty one is not listed.
    pub(crate) series: Vec<(String, Series)>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub(crate) label: String,
    pub(crate) is_logarithmic: bool,
    #[serde(default)]
    pub(crate) holds_zero: bool,
}

impl Axis {
    pub(crate) fn linear(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            is_logarithmic: false,
            holds_zero: false,
        }
    }

    pub(crate) fn logarithmic(label: impl Into<String>) -> Self {
        Self {
            is_logarithmic: true,
            ..Self::linear(label)
        }
    }

    /// A linear axis that starts at zero, as for a cost.
    pub(crate) fn from_zero(label: impl Into<String>) -> Self {
        Self {
            holds_zero: true,
            ..Self::linear(label)
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Series {
    /// `[x, y]`, joined.
    Line(Vec<[f64; 2]>),
    /// `[x, y]`, as dots.
    Scatter(Vec<[f64; 2]>),
    /// `[x, low, high]`, shaded.
    Band(Vec<[f64; 3]>),
    /// `[left, right, height]`.
    Bars(Vec<[f64; 3]>),
    /// `[x, low, middle, high]`, as error bars.
    Intervals(Vec<[f64; 4]>),
    /// A vertical line, such as a spec.
    AtX(f64),
    /// A horizontal line, such as a reference.
    AtY(f64),
}

impl Series {
    /// Returns whether anything is left.
    fn retain_finite(&mut self) -> bool {
        fn retain<const N: usize>(points: &mut Vec<[f64; N]>) -> bool {
            points.retain(|point| are_finite(point));
            !points.is_empty()
        }
        match self {
            Self::Line(points) | Self::Scatter(points) => retain(points),
            Self::Band(points) | Self::Bars(points) => retain(points),
            Self::Intervals(points) => retain(points),
            Self::AtX(value) | Self::AtY(value) => value.is_finite(),
        }
    }
}

/// Named values as horizontal bars, in the order given; a short table in the terminal
/// is the caller's to add.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ranking {
    pub(crate) title: String,
    /// What the values are.
    pub(crate) label: String,
    pub(crate) items: Vec<(String, f64)>,
}

/// A field over a rectangle, as colours.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Map {
    pub(crate) title: String,
    /// What the colours are.
    pub(crate) label: String,
    /// Width and height, in metres.
    pub(crate) size: [f64; 2],
    /// Rows from the bottom up, each from left to right.
    pub(crate) values: Vec<Vec<f64>>,
    /// Named outlines, as `[left, bottom, width, height]`.
    pub(crate) outlines: Vec<(String, [f64; 4])>,
}
