//! Writes a circuit out as cards, for one sample. Each instance gets a subcircuit with
//! plain numbers in it, and instances that come out alike share one.

use std::collections::{HashMap, HashSet};

use super::circuit::{Circuit, Line};
use super::draws::unique;
use crate::Error;

struct Renderer<'a> {
    circuit: &'a Circuit,
    results: &'a [f64],
    definitions: String,
    /// The name of each subcircuit written, by its ports and body.
    written: HashMap<String, String>,
    names: HashSet<String>,
}

impl Circuit {
    /// The subcircuits, models and devices, with no title, analysis or `.end`.
    pub(crate) fn cards(&self, results: &[f64]) -> String {
        let mut renderer = Renderer {
            circuit: self,
            results,
            definitions: String::new(),
            written: HashMap::new(),
            names: HashSet::new(),
        };
        let top = renderer.body(0);
        renderer.definitions + &top
    }

    /// Places an error of ngspice's on the user's line that its message quotes or names.
    pub(crate) fn locate(&self, error: Error, message: &str) -> Error {
        // ngspice calls m2 in x1 `m.x1.m2`.
        let leaves: Vec<&str> = message
            .split([' ', ';', ',', '"', '\''])
            .map(|word| {
                word.trim_end_matches(':')
                    .rsplit('.')
                    .next()
                    .unwrap_or(word)
            })
            .collect();
        let lines = || self.blocks.iter().flat_map(|block| &block.lines);
        let text = |line: &Line| line.text.filled(self.tape.nominal());
        let by_name: HashMap<String, &Line> = lines()
            .rev()
            .filter_map(|line| {
                Some((
                    text(line)
                        .trim_start_matches(".model ")
                        .split(' ')
                        .next()?
                        .to_owned(),
                    line,
                ))
            })
            .collect();
        match leaves.iter().find_map(|leaf| by_name.get(*leaf)) {
            Some(line) => error.at(
                &self.files[line.place.0 as usize],
                line.place.1 as usize,
                &text(line),
            ),
            None => error.in_file(self.files.first().map_or("", String::as_str)),
        }
    }
}

impl Renderer<'_> {
    fn body(&mut self, block: usize) -> String {
        let (circuit, results) = (self.circuit, self.results);
        let mut body = String::new();
        for line in circuit.blocks[block]
            .lines
            .iter()
            .filter(|line| line.when.of(results) != 0.0)
        {
            line.text.write(&mut body, results);
            if let Some(called) = line.calls {
                body.push(' ');
                body.push_str(&self.subcircuit(called));
            }
            body.push('\n');
        }
        body
    }

    fn subcircuit(&mut self, index: usize) -> String {
        let block = &self.circuit.blocks[index];
        let text = format!("{}\n{}", block.ports, self.body(index));
        if let Some(name) = self.written.get(&text) {
            return name.clone();
        }
        let name = unique(&block.name, '_', &mut self.names);
        self.definitions
            .push_str(&format!(".subckt {name} {text}.ends\n"));
        self.written.insert(text, name.clone());
        name
    }
}
