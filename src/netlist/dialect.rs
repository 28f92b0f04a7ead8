//! Which simulator's conventions a deck follows: ngspice's `ngbehavior`.

use super::deck::Deck;
use super::expr::identifiers;
use super::function::Function;
use crate::{Error, Result};

/// A value of `ngbehavior`; empty for ngspice's own conventions.
#[derive(Debug, Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Dialect(pub(crate) String);

impl Dialect {
    /// The dialect that a study file names.
    pub(crate) fn named(name: &str) -> Result<Self> {
        const NAMES: [(&str, &str); 5] = [
            ("ngspice", ""),
            ("hspice", "hsa"),
            ("ltspice", "ltpsa"),
            ("pspice", "psa"),
            ("spectre", "spe"),
        ];
        let found = NAMES
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, mode)| Self((*mode).to_owned()));
        found.ok_or_else(|| {
            Error::input(format!("`{name}` is no compatibility mode"))
                .suggest(name, NAMES.map(|(known, _)| known))
        })
    }

    /// The dialect that a deck shows signs of.
    pub(crate) fn of(deck: &Deck<'_>) -> Self {
        let cards = &deck.source.cards;
        let is_ltspice = deck
            .source
            .title
            .trim_end()
            .to_lowercase()
            .ends_with(".asc")
            || cards.iter().any(|card| {
                card.keyword() == ".backanno"
                    || (card.text.contains("mc(")
                        && identifiers(&card.text).any(|name| name == "mc"))
            });
        let is_hspice = deck.has_binned_models()
            || cards
                .iter()
                .any(|card| matches!(card.keyword(), ".prot" | ".protect"));
        Self(match (is_ltspice, is_hspice) {
            (true, _) => "ltpsa".to_owned(),
            (false, true) => "hsa".to_owned(),
            (false, false) => String::new(),
        })
    }

    pub(super) fn is_hspice(&self) -> bool {
        (self.0.contains("hs") && !self.0.contains("ps")) || self.0.contains("spe")
    }

    pub(super) fn is_ltspice_or_pspice(&self) -> bool {
        self.0.contains("lt") || self.0.contains("ps")
    }

    /// What `**` and `^` mean in a parameter.
    pub(super) fn power(&self) -> Function {
        if self.is_hspice() {
            Function::HspicePower
        } else if self.0.contains("lt") {
            Function::LtspicePower
        } else {
            Function::PowerOfMagnitude
        }
    }
}
