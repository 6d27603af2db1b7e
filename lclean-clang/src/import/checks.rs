//! What libclang worked out and the proofs rely on is put to the real compiler, as code that compiles only if it agrees.

use lclean_core::tree::{Skipped, Span, SymbolKey, Unit};

const MARKER: &str = "__lclean_check_";

#[derive(Default)]
pub struct Checks {
    subjects: Vec<Subject>,
    /// Text to put at byte offsets of the unit, with the number of its subject.
    inserts: Vec<(u32, usize, String)>,
}

pub(super) enum Subject {
    Layout(String),
    /// Of a variable at file scope.
    Size(SymbolKey),
    /// A constant in a function.
    Constant {
        function: String,
        text: String,
    },
}

impl Checks {
    /// Text for before and after a condition. Together they are a constant that compiles only if the condition holds.
    fn assertion(&mut self, subject: Subject) -> (String, &'static str) {
        self.subjects.push(subject);
        (format!("sizeof(struct {{ int {MARKER}{}_ : (", self.subjects.len() - 1), ") ? 1 : -1; })")
    }

    pub(super) fn at_end(&mut self, subject: Subject, condition: &str) {
        let (before, after) = self.assertion(subject);
        let name = format!("__lclean_{}", self.subjects.len());
        self.insert([(u32::MAX, format!("__extension__ typedef char {name}[{before}{condition}{after}];\n"))]);
    }

    /// The expression at `bytes` must have this value. It stays a constant of the same type.
    pub(super) fn value(&mut self, subject: Subject, bytes: Span, value: &str) {
        let (before, after) = self.assertion(subject);
        self.insert([
            (bytes.start, format!("__builtin_choose_expr({before}(")),
            (bytes.end, format!(") == {value}{after}, {value}, 0)")),
        ]);
    }

    /// The condition must hold where the expression at `bytes` stands.
    pub(super) fn beside(&mut self, subject: Subject, bytes: Span, condition: &str) {
        let (before, after) = self.assertion(subject);
        self.insert([
            (bytes.start, format!("__builtin_choose_expr({before}{condition}{after}, ")),
            (bytes.end, ", 0)".into()),
        ]);
    }

    fn insert<const N: usize>(&mut self, texts: [(u32, String); N]) {
        self.inserts.extend(texts.map(|(at, text)| (at, self.subjects.len() - 1, text)));
    }

    pub fn apply(&mut self, text: &[u8]) -> Vec<u8> {
        self.inserts.sort_by_key(|insert| insert.0);
        let (text, mut checked, mut done) = ([text, b"\n# 1 \"<lclean>\"\n"].concat(), Vec::new(), 0);
        for (at, _, insert) in &self.inserts {
            let at = text.len().min(*at as usize);
            checked.extend([&text[done..at], b" ", insert.as_bytes()].concat());
            done = at;
        }
        [&checked, &text[done..]].concat()
    }

    /// Gives up what has failed, with its checks, and says if there was any. `Err` holds a type whose layout failed.
    pub fn act_on(&mut self, errors: &str, unit: &mut Unit) -> Result<bool, String> {
        let before = self.inserts.len();
        let error_lines = errors.lines().filter(|line| line.contains("error: "));
        let numbers =
            error_lines.filter_map(|line| line.split_once(MARKER)?.1.split('_').next()?.parse::<usize>().ok());
        for (number, subject) in numbers.filter_map(|number| Some((number, self.subjects.get(number)?))) {
            match subject {
                Subject::Layout(ty) => return Err(ty.clone()),
                Subject::Size(key) => {
                    self.inserts.retain(|insert| insert.1 != number);
                    unit.irregular.push(*key);
                }
                Subject::Constant { function, text } => {
                    let is_own = |subject: &Subject| matches!(subject, Subject::Constant { function: own, .. } if own == function);
                    self.inserts.retain(|insert| !is_own(&self.subjects[insert.1]));
                    for definition in unit.functions.extract_if(.., |each| each.function.name == *function) {
                        unit.exposed.extend(definition.function.symbols.iter().map(|symbol| symbol.key));
                        let reason = format!("libclang and the compiler disagree on `{text}`");
                        unit.skipped.push(Skipped {
                            file: definition.source.files[0].clone(),
                            function: function.clone(),
                            reason,
                        });
                    }
                }
            }
        }
        Ok(self.inserts.len() < before)
    }
}
