//! Each series' colour and dashes, and the legend that names them above the plot.

use std::mem::discriminant;

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, Area, Drawn, INK, LEADING, MARGIN, PIXEL, TEXT, WIDTH, stroke};
use crate::report::Series;

/// Colours that readers with any common colour blindness can tell apart (Okabe and Ito).
pub(super) const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x55, 0x55, 0x55),
];

/// For specs and references, with each one's dash and gap in pixels.
const RULES: [(RGBColor, [i32; 2]); 4] = [
    (INK, [6, 4]),
    (RGBColor(0xc0, 0x26, 0x26), [10, 3]),
    (RGBColor(0x7b, 0x87, 0x94), [2, 3]),
    (RGBColor(0x6b, 0x3f, 0xa0), [4, 6]),
];

const SWATCH: i32 = 20 * PIXEL;

#[derive(Clone, Copy)]
pub(super) struct Look {
    pub(super) colour: RGBColor,
    dashes: Option<[i32; 2]>,
}

impl Look {
    pub(super) fn line(&self, area: &Area, points: Vec<(i32, i32)>, pixels: f64) -> Drawn {
        let style = stroke(self.colour, pixels);
        match self.dashes {
            Some([dash, gap]) => area.draw(&DashedPathElement::new(
                points,
                dash * PIXEL,
                gap * PIXEL,
                style,
            )),
            None => area.draw(&PathElement::new(points, style)),
        }
    }

    pub(super) fn band(&self) -> ShapeStyle {
        self.colour.mix(0.18).filled()
    }

    pub(super) fn bar(&self) -> ShapeStyle {
        self.colour.mix(0.4).filled()
    }
}

fn is_rule(series: &Series) -> bool {
    matches!(series, Series::AtX(_) | Series::AtY(_))
}

/// Series of one name look alike, as do `gain` and `gain, fitted` if their kinds differ. A
/// band, or error bars named as an interval, takes the colour of the line or dots next to it.
pub(super) fn looks(series: &[(String, Series)]) -> Vec<Look> {
    let stem = |index: usize| series[index].0.split(", ").next();
    let kind = |index: usize| discriminant(&series[index].1);
    let is_curve = |index: &usize| {
        matches!(
            series.get(*index),
            Some((_, Series::Line(_) | Series::Scatter(_)))
        )
    };
    let is_band = |index: usize| match series[index].1 {
        Series::Intervals(_) => series[index].0.ends_with("interval"),
        ref other => matches!(other, Series::Band(_)),
    };
    let bands_lead = (0..series.len())
        .find(|&index| is_band(index) || is_curve(&index))
        .is_some_and(is_band);
    let are_paired = |earlier: usize, later: usize| {
        let (band, curve) = if bands_lead {
            (earlier, later)
        } else {
            (later, earlier)
        };
        earlier + 1 == later && is_band(band) && is_curve(&curve)
    };
    let (mut looks, mut rules, mut others) = (Vec::<Look>::new(), 0, 0);
    for (index, (name, own)) in series.iter().enumerate() {
        let is_kin = |&other: &usize| {
            let is_alike = series[other].0 == *name && (kind(other) == kind(index) || is_rule(own));
            let is_variant =
                !name.is_empty() && stem(other) == stem(index) && kind(other) != kind(index);
            is_rule(&series[other].1) == is_rule(own) && (is_alike || is_variant)
        };
        let partner = (0..index).find(|&other| are_paired(other, index));
        looks.push(match partner.or_else(|| (0..index).find(is_kin)) {
            Some(other) => looks[other],
            None if is_rule(own) => {
                let (colour, dashes) = RULES[rules % RULES.len()];
                rules += 1;
                Look {
                    colour,
                    dashes: Some(dashes),
                }
            }
            None => {
                let (colour, round) = (COLOURS[others % COLOURS.len()], others / COLOURS.len());
                others += 1;
                Look {
                    colour,
                    dashes: (round > 0).then_some([5, 3]),
                }
            }
        });
    }
    looks
}

/// The named series, each with its place in rows that fill the figure's width.
pub(super) struct Legend(Vec<(usize, String, (i32, i32))>);

impl Legend {
    pub(super) fn new(series: &[(String, Series)]) -> Self {
        let (mut entries, mut left, mut middle) = (Vec::new(), MARGIN, LEADING / 2);
        for (index, (name, _)) in series.iter().enumerate() {
            if name.is_empty() || series[..index].iter().any(|(earlier, _)| earlier == name) {
                continue;
            }
            let name = canvas::fit(name, TEXT, WIDTH - 4 * MARGIN - SWATCH);
            let width = SWATCH + canvas::width(&name, TEXT) + 2 * MARGIN;
            if left > MARGIN && left + width > WIDTH {
                (left, middle) = (MARGIN, middle + LEADING);
            }
            entries.push((index, name, (left, middle)));
            left += width;
        }
        Self(entries)
    }

    pub(super) fn height(&self) -> i32 {
        self.0
            .last()
            .map_or(0, |(_, _, (_, middle))| middle + LEADING / 2)
    }

    pub(super) fn draw(&self, area: &Area, series: &[(String, Series)], looks: &[Look]) -> Drawn {
        for &(index, ref name, (left, middle)) in &self.0 {
            let (look, right, half) = (looks[index], left + SWATCH, 5 * PIXEL);
            let (centre, patch) = (
                (left + right) / 2,
                [(left, middle - half), (right, middle + half)],
            );
            let dot = Circle::new((centre, middle), 3 * PIXEL, look.colour.filled());
            match series[index].1 {
                Series::Band(_) => area.draw(&Rectangle::new(patch, look.band()))?,
                Series::Bars(_) => area.draw(&Rectangle::new(patch, look.bar()))?,
                Series::Scatter(_) => area.draw(&dot)?,
                Series::Intervals(_) => {
                    let whisker = vec![(centre, middle - 7 * PIXEL), (centre, middle + 7 * PIXEL)];
                    look.line(area, whisker, 1.5)?;
                    area.draw(&dot)?;
                }
                _ => look.line(area, vec![(left, middle), (right, middle)], 2.0)?,
            }
            area.draw_text(
                name,
                &canvas::lettering(TEXT, HPos::Left),
                (right + half, middle),
            )?;
        }
        Ok(())
    }
}
