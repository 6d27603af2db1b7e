//! What libclang worked out and the proofs rely on is put to the real compiler, as code that compiles only if it agrees.

use lclean_core::splice::{self, Wrap};
use lclean_core::tree::{Skipped, Span, SymbolKey, Unit};
use rustc_hash::FxHashSet;

const MARKER: &str = "__lclean_check_";
/// In a condition on the type of an expression, the name of that type.
pub(super) const TYPE: &str = "__lclean_type";

#[derive(Default)]
pub struct Checks {
    subjects: Vec<Subject>,
    /// Each with the number of its subject.
    wraps: Vec<(usize, Wrap)>,
    trailers: Vec<(usize, String)>,
}

/// What is given up if a check fails.
#[derive(Clone)]
pub(super) enum Subject {
    /// Of a type at file scope, which costs the unit.
    Layout(String),
    /// Of a variable at file scope.
    Size(SymbolKey),
    /// The first value of a variable of static duration.
    Contents(SymbolKey),
    NoReturn(SymbolKey),
    /// Something in a function, with its text.
    InFunction {
        function: String,
        text: String,
    },
}

impl Checks {
    /// Text for before and after a condition. Together they are a constant that compiles only if the condition holds.
    /// The line marker makes any other error in the condition name the check too.
    fn assertion(&mut self, subject: Subject) -> (String, &'static str) {
        let name = format!("{MARKER}{}_", self.subjects.len());
        self.subjects.push(subject);
        (format!("\n# 1 \"{name}\" 3\nsizeof(struct {{ int {name} : ("), ") ? 1 : -1; })")
    }

    pub(super) fn at_end(&mut self, subject: Subject, condition: &str) {
        let (number, (before, after)) = (self.subjects.len(), self.assertion(subject));
        self.trailers
            .push((number, format!("__extension__ typedef char __lclean_{number}[{before}{condition}{after}];")));
    }

    /// The expression at `bytes` must have this value, which takes its place. In 64 bits a wrong sign shows too.
    pub(super) fn value(&mut self, subject: Subject, bytes: Span, value: &str) {
        let (before, after) = self.assertion(subject);
        let rest = format!(") + 0LL == {value} + 0LL{after}, {value}, 0)");
        self.wrap(bytes, format!(" __builtin_choose_expr({before}("), rest);
    }

    /// The condition must hold where the expression at `bytes` stands.
    pub(super) fn beside(&mut self, subject: Subject, bytes: Span, condition: &str) {
        let (before, after) = self.assertion(subject);
        self.wrap(bytes, format!(" __builtin_choose_expr({before}{condition}{after}, "), ", 0)".into());
    }

    /// The condition must hold of [`TYPE`], which is that of the expression at `bytes` after `prefix`. It is not copied,
    /// as it may hold labels or declarations.
    pub(super) fn of_type(&mut self, subject: Subject, bytes: Span, prefix: &str, condition: &str) {
        let (before, after) = self.assertion(subject);
        let part = format!("typedef __typeof__({prefix}*(__lclean_whole *)0) {TYPE};");
        let rest = format!(") __lclean_whole; {part} {before}{condition}{after}; (__lclean_whole *)0; }}))");
        self.wrap(bytes, " (*({ typedef __typeof__(".into(), rest);
    }

    fn wrap(&mut self, bytes: Span, before: String, after: String) {
        let number = self.subjects.len() - 1;
        self.wraps.push((number, Wrap { bytes, depth: !(number as u64), before: before.into(), after: after.into() }));
    }

    pub fn apply(&self, text: &[u8]) -> Vec<u8> {
        let mut checked = splice::apply(text, self.wraps.iter().map(|(_, wrap)| wrap));
        checked.push(b'\n');
        checked.extend(self.trailers.iter().flat_map(|(_, trailer)| trailer.bytes()));
        checked
    }

    /// Gives up what has failed, with its checks, and says if there was any. `Err` holds a type whose layout failed.
    pub fn act_on(&mut self, errors: &str, unit: &mut Unit) -> Result<bool, String> {
        let error_lines = errors.lines().filter(|line| line.contains("error: "));
        let number = |line: &str| line.rsplit_once(MARKER)?.1.split('_').next()?.parse::<usize>().ok();
        let failed: Vec<usize> = error_lines.filter_map(number).filter(|&each| each < self.subjects.len()).collect();
        let mut skipped = FxHashSet::default();
        for &number in &failed {
            match &self.subjects[number] {
                Subject::Layout(ty) => return Err(ty.clone()),
                Subject::Size(key) => unit.irregular.push(*key),
                Subject::Contents(key) => {
                    for variable in unit.variables.iter_mut().filter(|variable| variable.key == *key) {
                        variable.contents = None;
                    }
                }
                Subject::NoReturn(key) => {
                    for symbol in unit.functions.iter_mut().flat_map(|each| &mut each.function.symbols) {
                        symbol.no_return &= symbol.key != *key;
                    }
                }
                Subject::InFunction { function, text } => {
                    skipped.insert(function);
                    skip(unit, function, &format!("libclang and the compiler disagree on `{text}`"));
                }
            }
        }
        let is_left = |number: &usize| match &self.subjects[*number] {
            Subject::InFunction { function, .. } => !skipped.contains(function),
            _ => !failed.contains(number),
        };
        let before = self.wraps.len() + self.trailers.len();
        self.wraps.retain(|(number, _)| is_left(number));
        self.trailers.retain(|(number, _)| is_left(number));
        Ok(self.wraps.len() + self.trailers.len() < before)
    }
}

fn skip(unit: &mut Unit, function: &str, reason: &str) {
    for definition in unit.functions.extract_if(.., |each| each.function.name == function) {
        unit.exposed.extend(definition.function.symbols.iter().map(|symbol| symbol.key));
        let file = definition.source.files[0].clone();
        unit.skipped.push(Skipped { file, function: function.into(), reason: reason.into() });
    }
}
