//! Expands the user's macros once more, only to learn where each token of the compiler's output comes from.
//! A mistake here can misplace a label, but never change what is proved.

use std::borrow::Cow;
use std::rc::Rc;

use lclean_core::tree::{Author, Span};
use rustc_hash::FxHashMap;

use super::Preprocessed;
use super::lexer::{is_name, tokens};
use super::sources::UserFile;

const DEEPEST: usize = 500;

/// Macros of the compiler itself, each of which gives one token.
const BUILT_IN: [&str; 9] = [
    "__LINE__",
    "__FILE__",
    "__DATE__",
    "__TIME__",
    "__COUNTER__",
    "__INCLUDE_LEVEL__",
    "__BASE_FILE__",
    "__FILE_NAME__",
    "__TIMESTAMP__",
];

#[derive(Clone)]
pub struct Traced<'a> {
    /// Empty where only the compiler knows it.
    pub text: Cow<'a, [u8]>,
    /// The user's tokens that it stands for.
    pub written: Span,
    /// The innermost macro use that it passed through.
    pub macro_use: Option<u32>,
    pub author: Author,
    /// The use whose replacement is being scanned. That macro and those around it do not expand again.
    replacing: Option<u32>,
    painted: bool,
}

pub struct Use<'a> {
    pub name: &'a [u8],
    pub author: Author,
    pub parent: Option<u32>,
    pub written: Span,
    replacing: Option<u32>,
}

struct Macro<'a> {
    name: &'a [u8],
    parameters: Option<Vec<&'a [u8]>>,
    author: Author,
    variadic: bool,
    body: Vec<&'a [u8]>,
}

pub struct Expander<'a> {
    preprocessed: &'a Preprocessed<'a>,
    pub uses: Vec<Use<'a>>,
    parsed: FxHashMap<*const u8, Rc<Macro<'a>>>,
    /// The index in the compiler's output that is being explained.
    at: usize,
}

/// Tokens to rescan, last first, and after them the rest of a file.
struct Input<'a, 'f> {
    pending: Vec<Traced<'a>>,
    file: Option<(&'a UserFile, &'f mut usize)>,
}

impl<'a> Input<'a, '_> {
    fn next(&mut self) -> Option<Traced<'a>> {
        self.pending.pop().or_else(|| {
            let (file, next) = self.file.as_mut().filter(|(file, next)| **next < file.tokens.len())?;
            **next += 1;
            let written = Span { start: **next as u32 - 1, end: **next as u32 };
            Some(Traced {
                text: file.spelling(**next - 1).into(),
                written,
                macro_use: None,
                author: Author::Function,
                replacing: None,
                painted: false,
            })
        })
    }

    fn opens_call(&self) -> bool {
        let in_file = || self.file.as_ref().is_some_and(|(file, next)| file.spelling(**next) == b"(");
        self.pending.last().map_or_else(in_file, |token| *token.text == *b"(")
    }
}

impl<'a> Expander<'a> {
    pub fn new(preprocessed: &'a Preprocessed<'a>) -> Self {
        Expander { preprocessed, uses: vec![], parsed: FxHashMap::default(), at: 0 }
    }

    /// Expands the token or the macro use at `next`, and moves past it.
    pub fn expand_one(&mut self, file: &'a UserFile, next: &mut usize, at: usize, out: &mut Vec<Traced<'a>>) {
        self.at = at;
        let mut input = Input { pending: vec![], file: Some((file, next)) };
        let first = input.next();
        input.pending.extend(first);
        self.rescan(input, 0, out);
    }

    fn rescan(&mut self, mut input: Input<'a, '_>, depth: usize, out: &mut Vec<Traced<'a>>) {
        while let Some(mut token) = input.pending.pop() {
            let found = self.definition(&token.text).filter(|_| !token.painted && depth < DEEPEST);
            token.painted = found.as_ref().is_some_and(|found| self.is_replacing(token.replacing, found.name));
            match found.filter(|found| !token.painted && (found.parameters.is_none() || input.opens_call())) {
                Some(found) => self.replace(&found, &token, &mut input, depth),
                None if BUILT_IN.iter().any(|name| *token.text == *name.as_bytes()) => {
                    out.push(Traced { text: Cow::default(), ..token })
                }
                None => out.push(token),
            }
        }
    }

    fn is_replacing(&self, from: Option<u32>, name: &[u8]) -> bool {
        std::iter::successors(from, |&each| self.uses[each as usize].replacing)
            .any(|each| self.uses[each as usize].name == name)
    }

    fn replace(&mut self, found: &Macro<'a>, name: &Traced<'a>, input: &mut Input<'a, '_>, depth: usize) {
        let id = Some(self.uses.len() as u32);
        let (mut arguments, written) = collect_arguments(found, name.written, input);
        self.uses.push(Use {
            name: found.name,
            author: name.author,
            parent: name.macro_use,
            written,
            replacing: name.replacing,
        });
        for token in arguments.iter_mut().flatten().filter(|token| token.macro_use == name.macro_use) {
            token.macro_use = id;
        }

        let own = |text: Cow<'a, [u8]>| Traced {
            text,
            written,
            macro_use: id,
            author: found.author,
            replacing: id,
            painted: false,
        };
        let parameter = |word: &[u8]| found.parameters.as_ref()?.iter().position(|each| *each == word);
        let has_rest = found.variadic && arguments.last().is_some_and(|rest| !rest.is_empty());
        let body = without_optional(&found.body, has_rest);
        let mut expanded: Vec<Option<Vec<Traced>>> = vec![None; arguments.len()];
        let (mut result, mut left_is_empty): (Vec<Traced>, bool) = (vec![], false);
        for (index, &word) in body.iter().enumerate() {
            let (before, after) = (index.checked_sub(1).map(|at| body[at]), body.get(index + 1).copied());
            let pasted = before == Some(b"##");
            let mut piece = match parameter(word) {
                _ if word == b"##" || word == b"#" && after.and_then(parameter).is_some() => continue,
                Some(_) if before == Some(b"#") => vec![own(Cow::default())],
                Some(number) if pasted || after == Some(b"##") => arguments[number].clone(),
                Some(number) => expanded[number]
                    .get_or_insert_with(|| {
                        let mut out = Vec::new();
                        self.rescan(
                            Input { pending: arguments[number].iter().rev().cloned().collect(), file: None },
                            depth + 1,
                            &mut out,
                        );
                        out
                    })
                    .clone(),
                None => vec![own(word.into())],
            };
            let is_empty = piece.is_empty();
            if let Some(left) = result.last_mut().filter(|_| pasted && !left_is_empty) {
                if *left.text == *b"," {
                    result.pop_if(|_| is_empty);
                } else if !is_empty {
                    let right = piece.remove(0).text;
                    *left = own(if left.text.is_empty() || right.is_empty() {
                        Cow::default()
                    } else {
                        [&*left.text, &*right].concat().into()
                    });
                }
            }
            left_is_empty = is_empty && (left_is_empty || !pasted);
            result.extend(piece);
        }
        input.pending.extend(result.into_iter().rev().map(|token| Traced { replacing: id, ..token }));
    }

    fn definition(&mut self, name: &[u8]) -> Option<Rc<Macro<'a>>> {
        let (text, author) = match name {
            b"_Pragma" => (&b"_Pragma(text)"[..], Author::SystemMacro),
            _ if is_name(name) => self.preprocessed.macro_at(name, self.at)?,
            _ => return None,
        };
        Some(
            self.parsed.entry(text.as_ptr()).or_insert_with(|| Rc::new(Macro::parse(text, name.len(), author))).clone(),
        )
    }
}

impl<'a> Macro<'a> {
    fn parse(text: &'a [u8], name_length: usize, author: Author) -> Self {
        let (name, rest) = text.split_at(name_length);
        let mut body = tokens(rest);
        let list: Option<Vec<&[u8]>> =
            rest.starts_with(b"(").then(|| body.by_ref().skip(1).take_while(|word| *word != b")").collect());
        let variadic = list.as_ref().is_some_and(|list| list.last().is_some_and(|last| *last == b"..."));
        let named = |words: &[&'a [u8]]| words.first().map(|&word| if word == b"..." { b"__VA_ARGS__" } else { word });
        let parameters = list.map(|list| list.split(|word| *word == b",").filter_map(named).collect());
        Macro { name, author, parameters, variadic, body: body.collect() }
    }
}

/// One list of tokens for each parameter, and the user's tokens that the whole use covers.
fn collect_arguments<'a>(found: &Macro, mut written: Span, input: &mut Input<'a, '_>) -> (Vec<Vec<Traced<'a>>>, Span) {
    let Some(parameters) = &found.parameters else { return (vec![], written) };
    let (mut arguments, mut current, mut depth) = (vec![vec![]; parameters.len().max(1)], 0, 0);
    input.next();
    while let Some(token) = input.next() {
        match &*token.text {
            b")" if depth == 0 => {
                written = written.union(token.written);
                break;
            }
            b"," if depth == 0 && current + 1 < arguments.len() => {
                current += 1;
                continue;
            }
            b"(" => depth += 1,
            b")" => depth -= 1,
            _ => {}
        }
        arguments[current].push(token);
    }
    (arguments, written)
}

/// Resolves each `__VA_OPT__(...)`.
fn without_optional<'a>(body: &[&'a [u8]], has_rest: bool) -> Vec<&'a [u8]> {
    let (mut words, mut kept, mut depth) = (body.iter().copied(), Vec::new(), 0);
    while let Some(word) = words.next() {
        let was_inside = depth > 0;
        depth += match word {
            b"__VA_OPT__" => {
                words.next();
                depth = 1;
                continue;
            }
            b"(" if was_inside => 1,
            b")" if was_inside => -1,
            _ => 0,
        };
        if !was_inside || depth > 0 && has_rest {
            kept.push(word);
        }
    }
    kept
}
