//! Series over two axes.

use std::collections::HashSet;

use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;

use super::canvas::{self, Area, Drawn, MARGIN, PIXEL, stroke};
use super::legend::{self, Legend, Look};
use super::scale::Scale;
use crate::report::{Chart, Series};

const HEIGHT: i32 = 310 * PIXEL;

pub(super) fn draw(chart: &Chart) -> Drawn<String> {
    let [xs, ys] = extents(chart);
    let scales = [
        Scale::around(&xs, chart.x.is_logarithmic, 8),
        Scale::around(&ys, chart.y.is_logarithmic, 7),
    ];
    let (legend, looks) = (Legend::new(&chart.series), legend::looks(&chart.series));
    canvas::sheet(&chart.title, legend.height() + HEIGHT, |area| {
        legend.draw(area, &chart.series, &looks)?;
        let frame = area.margin(legend.height() + MARGIN, MARGIN / 2, MARGIN, 2 * MARGIN);
        let labels = [&*chart.x.label, &*chart.y.label];
        let plot = canvas::axes(&frame, scales.clone(), labels, canvas::gutter(&scales[1]))?;
        let painter = Painter {
            area: plot.plotting_area().strip_coord_spec(),
            scales,
        };
        // Shading goes under lines and dots, whatever the order of the legend.
        let mut layers: Vec<_> = chart.series.iter().zip(looks.iter().copied()).collect();
        layers.sort_by_key(|((_, series), _)| !matches!(series, Series::Band(_) | Series::Bars(_)));
        (layers.into_iter()).try_for_each(|((_, series), look)| painter.paint(series, look))
    })
}

/// The values that each axis must hold.
fn extents(chart: &Chart) -> [Vec<f64>; 2] {
    let [mut xs, mut ys] =
        [&chart.x, &chart.y].map(|axis| Vec::from_iter(axis.holds_zero.then_some(0.0)));
    let mut add = |point: &[f64], across: usize| {
        xs.extend_from_slice(&point[..across]);
        ys.extend_from_slice(&point[across..]);
    };
    for (_, series) in &chart.series {
        match series {
            Series::Line(points) | Series::Scatter(points) => {
                points.iter().for_each(|point| add(point, 1))
            }
            Series::Band(points) => points.iter().for_each(|point| add(point, 1)),
            Series::Intervals(points) => points.iter().for_each(|point| add(point, 1)),
            Series::Bars(bars) => {
                (bars.iter()).for_each(|&[left, right, top]| add(&[left, right, top, 0.0], 2))
            }
            Series::AtX(x) => add(&[*x], 1),
            Series::AtY(y) => add(&[*y], 0),
        }
    }
    [xs, ys]
}

struct Painter<'a> {
    area: Area<'a>,
    scales: [Scale; 2],
}

impl Painter<'_> {
    /// What lies off a scale is drawn at its edge.
    fn at(&self, x: f64, y: f64) -> (i32, i32) {
        let (width, height) = self.area.dim_in_pixel();
        let [across, up] = &self.scales;
        (
            across.map(&x, (0, width as i32 - 1)),
            up.map(&y, (height as i32 - 1, 0)),
        )
    }

    fn place(&self, &[x, y]: &[f64; 2]) -> Option<(i32, i32)> {
        (self.scales[0].holds(x) && self.scales[1].holds(y)).then(|| self.at(x, y))
    }

    fn paint(&self, series: &Series, look: Look) -> Drawn {
        let [[left, right], [bottom, top]] = self.scales.each_ref().map(Scale::ends);
        let rule = |from, to| look.line(&self.area, vec![from, to], 1.5);
        match series {
            Series::Line(points) if points.len() > 1 => {
                let mut path: Vec<_> = points
                    .iter()
                    .filter_map(|point| self.place(point))
                    .collect();
                path.dedup();
                // A few points are measurements, and the line only leads the eye between them.
                for &centre in path.iter().filter(|_| (3..=12).contains(&points.len())) {
                    self.area
                        .draw(&Circle::new(centre, 5 * PIXEL / 2, look.colour.filled()))?;
                }
                look.line(&self.area, path, 2.0)
            }
            Series::Line(points) | Series::Scatter(points) => self.dots(points, look),
            Series::Band(points) => {
                let lower = points.iter().map(|&[x, low, _]| self.at(x, low));
                let upper = points.iter().rev().map(|&[x, _, high]| self.at(x, high));
                self.area.draw(&Polygon::new(
                    lower.chain(upper).collect::<Vec<_>>(),
                    look.band(),
                ))
            }
            Series::Bars(bars) => bars.iter().try_for_each(|&bar| self.bar(bar, look)),
            Series::Intervals(points) => self.intervals(points, look),
            &Series::AtX(x) if self.scales[0].holds(x) => rule(self.at(x, bottom), self.at(x, top)),
            &Series::AtY(y) if self.scales[1].holds(y) => rule(self.at(left, y), self.at(right, y)),
            Series::AtX(_) | Series::AtY(_) => Ok(()),
        }
    }

    /// A dot that another would hide is left out, so a million make no large file.
    fn dots(&self, points: &[[f64; 2]], look: Look) -> Drawn {
        let (radius, opacity) = match points.len() {
            ..=60 => (7 * PIXEL / 2, 0.9),
            61..=400 => (5 * PIXEL / 2, 0.7),
            _ => (7 * PIXEL / 4, 0.5),
        };
        let mut taken = HashSet::new();
        (points.iter().filter_map(|point| self.place(point)))
            .filter(|(x, y)| taken.insert((x / PIXEL, y / PIXEL)))
            .try_for_each(|centre| {
                self.area.draw(&Circle::new(
                    centre,
                    radius,
                    look.colour.mix(opacity).filled(),
                ))
            })
    }

    fn bar(&self, [left, right, height]: [f64; 3], look: Look) -> Drawn {
        let (a, b) = (self.at(left, height), self.at(right, 0.0));
        let gap = (a.0.abs_diff(b.0) as i32 / 8).min(PIXEL / 2);
        let corners = [
            (a.0.min(b.0) + gap, a.1.min(b.1)),
            (a.0.max(b.0) - gap, a.1.max(b.1)),
        ];
        self.area.draw(&Rectangle::new(corners, look.bar()))
    }

    fn intervals(&self, points: &[[f64; 4]], look: Look) -> Drawn {
        let is_crowded = points.len() > 40;
        for &[x, low, _, high] in points {
            let (ends, cap) = ([self.at(x, low), self.at(x, high)], 3 * PIXEL);
            let style = stroke(look.colour, if is_crowded { 1.0 } else { 1.5 });
            self.area.draw(&PathElement::new(ends, style))?;
            // An end that is off the scale stays open.
            for ((x, y), value) in ends.into_iter().zip([low, high]) {
                if !is_crowded && self.scales[1].holds(value) {
                    self.area
                        .draw(&PathElement::new([(x - cap, y), (x + cap, y)], style))?;
                }
            }
        }
        let middles: Vec<_> = points
            .iter()
            .map(|&[x, _, middle, _]| [x, middle])
            .collect();
        self.dots(&middles, look)
    }
}
