//! Expands subcircuit instances and decides `.if` conditions.

use super::Elaborator;
use super::compile::Env;
use super::scope::Scope;
use crate::netlist::circuit::Block;
use crate::netlist::deck::{Formula, Guard, words};
use crate::netlist::draws::Site;
use crate::netlist::fields::assignments;
use crate::netlist::function::Function;
use crate::netlist::limits::{ELEMENTS, NESTING};
use crate::netlist::source::Card;
use crate::netlist::tape::Value;
use crate::{Error, Result};

impl<'a> Elaborator<'a> {
    /// Places the body of the innermost instance.
    pub(super) fn expand(&mut self) -> Result<()> {
        let scope = self.scopes.len() - 1;
        for item in &self.definition(scope).body {
            let (card, when) = (item.card, self.condition(&item.guards, scope)?);
            self.elements += 1;
            if self.elements > ELEMENTS {
                return Err(card.error(format!(
                    "the subcircuits expand to more than the limit of {ELEMENTS} elements"
                )));
            }
            match card.text.chars().next() {
                _ if when == Value::ZERO => Ok(()),
                Some('.') => self.directive(card, when),
                Some('x') => self.instance(card, when),
                _ => self.device(card, when),
            }
            .map_err(|error| card.locate(error))?;
        }
        self.scopes[scope].current = None;
        Ok(())
    }

    /// A value that is not zero where all `guards` are met.
    pub(super) fn condition(&mut self, guards: &[Guard<'a>], scope: usize) -> Result<Value> {
        let mut all = Value::ONE;
        for &(card, must_hold) in guards {
            if all == Value::ZERO {
                break;
            }
            let fails = match self.scopes[scope].tests.get(&std::ptr::from_ref(card)) {
                Some(&fails) => fails,
                None => self.test(card, scope)?,
            };
            let tape = &mut self.circuit.tape;
            let is_met = if must_hold {
                tape.apply(Function::Not, [fails])
            } else {
                fails
            };
            all = tape.apply(Function::And, [all, is_met]);
        }
        Ok(all)
    }

    /// Whether the test of an `.if` fails.
    fn test(&mut self, card: &'a Card, scope: usize) -> Result<Value> {
        self.begin(Site {
            owner: self.scopes[scope].path.clone(),
            parameter: format!("if{}", card.line),
            is_device: scope > 0,
        });
        let value = self
            .compile_text(card.rest(), Env::at(scope))
            .map_err(|halt| card.locate(halt.into_error(card.rest())))?;
        let fails = self.circuit.tape.apply(Function::Not, [value]);
        if fails.varies() {
            self.circuit
                .switches
                .push((fails, format!("the .if at {}", card.place())));
        }
        self.scopes[scope].tests.insert(card, fails);
        Ok(fails)
    }

    fn instance(&mut self, card: &'a Card, when: Value) -> Result<()> {
        let caller = self.scopes.len() - 1;
        let (head, pairs) = assignments(card.rest())?;
        let mut nodes: Vec<&str> = words(head).collect();
        let name = nodes
            .pop()
            .ok_or_else(|| Error::input("this instance names no subcircuit"))?;
        let Some((_, &index)) = self.lexical(caller, |definition| definition.subcircuits.get(name))
        else {
            let known = (0..=caller).flat_map(|scope| self.definition(scope).subcircuits.keys());
            return Err(
                Error::input(format!("the subcircuit `{name}` is not defined"))
                    .help("add its .subckt, or .include the file that has it")
                    .suggest(name, known),
            );
        };
        let definition = &self.deck.definitions[index];
        if nodes.len() != definition.ports.len() {
            return Err(Error::input(format!(
                "`{name}` has {} ports ({}), but {} nodes are given",
                definition.ports.len(),
                definition.ports.join(" "),
                nodes.len()
            )));
        }
        if caller >= NESTING {
            let is_cycle = self.scopes.iter().any(|scope| scope.definition == index);
            return Err(Error::input(if is_cycle {
                format!("the subcircuit `{name}` contains itself")
            } else {
                format!("subcircuits are nested deeper than the limit of {NESTING}")
            }));
        }
        let block = self.circuit.blocks.len();
        self.circuit.blocks.push(Block {
            name: name.to_owned(),
            ports: definition.ports.join(" "),
            lines: Vec::new(),
        });
        self.add_line(
            format!("{} {}", card.keyword(), nodes.join(" "))
                .as_str()
                .into(),
            when,
            Some(block),
            card,
        );
        let scope = Scope {
            definition: index,
            block,
            path: self.scope().child(card.keyword()),
            arguments: pairs
                .into_iter()
                .map(|(name, text)| Formula {
                    name,
                    arguments: Vec::new(),
                    text,
                    card,
                })
                .collect(),
            when: self
                .circuit
                .tape
                .apply(Function::And, [self.scope().when, when]),
            ..Scope::top()
        };
        self.scopes.push(scope);
        self.check_arguments(card);
        self.inherit_multiplier()?;
        self.expand()?;
        self.scopes.pop();
        Ok(())
    }

    fn check_arguments(&mut self, card: &Card) {
        let definition = self.definition(self.scopes.len() - 1);
        let is_random = |argument: &&Formula<'a>| {
            definition
                .parameters
                .get(argument.name)
                .is_some_and(Formula::is_redrawn)
        };
        if let Some(name) = self
            .scope()
            .arguments
            .iter()
            .find(is_random)
            .map(|argument| argument.name)
        {
            self.warn(
                card,
                &format!(
                    "`{name}` holds a random call in `{}`, so ngspice ignores the value given here",
                    definition.name
                ),
            );
        }
    }

    /// A subcircuit that declares `m` uses it as it likes; otherwise it multiplies the devices.
    fn inherit_multiplier(&mut self) -> Result<()> {
        let scope = self.scopes.len() - 1;
        let inherited = self.scopes[scope - 1].multiplier;
        let is_declared = self.definition(scope).parameters.contains_key("m");
        if self.scope().argument("m").is_none() && inherited.is_none() {
            return Ok(());
        }
        self.steps = 0;
        let given = self
            .scope()
            .argument("m")
            .is_some()
            .then(|| self.parameter("m", Env::at(scope)))
            .flatten();
        let given = given
            .transpose()
            .map_err(|halt| halt.into_error("m"))?
            .unwrap_or(Value::ONE);
        let product = self
            .circuit
            .tape
            .apply(Function::Multiply, [given, inherited.unwrap_or(Value::ONE)]);
        self.scopes[scope].values.insert("m", Some(product));
        self.scopes[scope].multiplier = (!is_declared).then_some(product);
        Ok(())
    }
}
